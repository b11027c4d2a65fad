"""Which kind of file it is, by its content and not its name."""

from pathlib import Path

from sysidlib.errors import DataError
from sysidlib.files import text
from sysidlib.files.columns import Request, Table
from sysidlib.files.content import ZIP, archive_members, damage_as_error, file_content
from sysidlib.files.matlab import mat_variables
from sysidlib.files.table import table_of
from sysidlib.files.text_table import text_table
from sysidlib.files.variables import npz_variables, table_of_variables
from sysidlib.files.workbook import sheet_rows

_XLS = b"\xd0\xcf\x11\xe0"
_HDF5 = (b"MATLAB 7.3", b"\x89HDF")
# In bytes. A MAT-file names itself in its title. Version 4 has none, but two small integers.
_MAT_TITLE, _VERSION_4_START = 30, 8


def read_table(path: Path, request: Request) -> Table:
    """The wanted columns of a file of any kind."""
    content = file_content(path)
    if content.startswith((ZIP, _XLS, *_HDF5)) or _is_mat(content, path):
        return _binary_table(content, request)
    if request.sheet is not None:
        raise DataError("sheet is for a workbook, but this is a text file.")
    characters, guessed = text.decode(content, request.encoding)
    # The file may be large, so no copy of it is kept longer than it must be.
    del content
    characters = text.tidied(characters)
    hint = " If the names look garbled, set encoding, such as 'cp1251'." if guessed else ""
    return text_table(characters, request, hint)


def _is_mat(content: bytes, path: Path) -> bool:
    version_4 = ".mat" in map(str.lower, path.suffixes) and b"\x00" in content[:_VERSION_4_START]
    return b"MAT-file" in content[:_MAT_TITLE] or version_4


def _binary_table(content: bytes, request: Request) -> Table:
    with damage_as_error():
        if content.startswith(_HDF5):
            # Imported here, since h5py takes a while to load.
            from sysidlib.files.hdf5 import hdf5_variables

            return table_of_variables(hdf5_variables(content), request.keys)
        if not content.startswith((ZIP, _XLS)):
            return table_of_variables(mat_variables(content), request.keys)
        members = archive_members(content) if content.startswith(ZIP) else []
        if any(name.endswith(".npy") for name in members):
            return table_of_variables(npz_variables(content), request.keys)
        if members and not {"[Content_Types].xml", "content.xml"} & set(members):
            raise DataError(
                f"The archive holds {len(members)} files. Unpack the one that you need."
            )
        is_xlsx = "[Content_Types].xml" in members and "xl/workbook.bin" not in members
        rows = sheet_rows(content, request.sheet, is_xlsx=is_xlsx)
    return table_of(iter(rows), request, usual_mark=".", noun="row")

"""Small .xlsx workbooks for the tests."""

import zipfile

import openpyxl


def write_workbook(path, sheets, formats=None):
    """Write rows by the name of their sheet. `formats` are number formats by column, in the last sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for column, form in (formats or {}).items():
        for cell in sheet[column]:
            cell.number_format = form
    book.save(path)
    return path


def replace_in_workbook(path, changes):
    """Change the XML of a workbook, to give it what only other programs write."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode().replace(" />", "/>") for name in archive.namelist()}
    for old, new in changes.items():
        parts = {name: text.replace("<v></v>", "<v/>") for name, text in parts.items()}
        assert any(old in text for text in parts.values()), old
        parts = {name: text.replace(old, new) for name, text in parts.items()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)

"""Writes workbooks into the folder that it is given, with the libraries that people use for that."""

import datetime as dt
import io
import os
import sys

import msoffcrypto.format.ooxml
import openpyxl
import xlsxwriter
import xlwt
from odf import opendocument, table, text

os.chdir(sys.argv[1])

VALUES = [
    ["kind", "value"],
    ["zeros", "00501"],
    ["whole", 42],
    ["long", 123456789012345],
    ["decimal", 19.99],
    ["noise", 0.1 + 0.2],
    ["tiny", -0.00000012],
    ["date", dt.date(2024, 2, 29)],
    ["moment", dt.datetime(1999, 12, 31, 23, 59, 58)],
    ["time", dt.time(7, 5)],
    ["truth", True],
    ["text", 'Zoë, "佐藤"\nsecond line'],
    ["empty", None],
]
STATEMENT = [
    ["Statement"],
    ["Account", "123-456"],
    [],
    ["day", "payee", "amount"],
    [dt.date(2026, 1, 5), "Shop\nand café", -20],
    [],
    [dt.date(2026, 1, 6), "Kiosk", -5.5],
    ["Total", None, -25.5],
]
BOOKS = {
    "values": {"Values": VALUES},
    "statement": {"Statement": STATEMENT},
    "sheets": {
        "Cover": [["Read me first"]],
        "Blank": [],
        "Cities": [["city", "zip"], ["Oslo", "0150"]],
        "People": [["name", "city"], ["Ann", "Oslo"], ["Bo", "Rome"]],
    },
}
FORMATS = {dt.date: "dd/mm/yy", dt.datetime: "m/d/yy h:mm", dt.time: "hh:mm"}


def cells_of(rows):
    return [(row, column, value) for row, values in enumerate(rows) for column, value in enumerate(values) if value is not None]


def write_xlsx(path, sheets, **options):
    with xlsxwriter.Workbook(path, options) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            if rows is STATEMENT:
                sheet.merge_range(0, 0, 0, 2, "")
            for row, column, value in cells_of(rows):
                sheet.write(row, column, value, book.add_format({"num_format": FORMATS.get(type(value), "General")}))


def write_xls(path, sheets):
    book = xlwt.Workbook()
    styles = {kind: xlwt.easyxf(num_format_str=code) for kind, code in FORMATS.items()}
    for name, rows in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        if rows is STATEMENT:
            sheet.merge(0, 0, 0, 2)
        for row, column, value in cells_of(rows):
            sheet.write(row, column, value, styles.get(type(value), xlwt.Style.default_style))
    book.save(path)


def ods_cell(value, **attributes):
    if value is None:
        return table.TableCell(**attributes)
    if isinstance(value, bool):
        return table.TableCell(valuetype="boolean", booleanvalue=value)
    if isinstance(value, dt.date):
        return table.TableCell(valuetype="date", datevalue=value.isoformat())
    if isinstance(value, dt.time):
        return table.TableCell(valuetype="time", timevalue=value.strftime("PT%HH%MM%SS"))
    if not isinstance(value, str):
        return table.TableCell(valuetype="float", value=value, **attributes)
    cell = table.TableCell(valuetype="string", **attributes)
    for line in value.split("\n"):
        cell.addElement(text.P(text=line))
    return cell


def write_ods(path, sheets, rows_repeated=1, columns_repeated=1):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        sheet = table.Table(name=name)
        for values in rows:
            row = table.TableRow(numberrowsrepeated=rows_repeated)
            for value in values:
                row.addElement(ods_cell(value, numbercolumnsrepeated=columns_repeated))
            # LibreOffice fills a sheet up with empty cells and rows.
            row.addElement(ods_cell(None, numbercolumnsrepeated=1000))
            sheet.addElement(row)
        rest = table.TableRow(numberrowsrepeated=1_000_000)
        rest.addElement(ods_cell(None, numbercolumnsrepeated=1024))
        sheet.addElement(rest)
        book.spreadsheet.addElement(sheet)
    book.save(path)


def write_openpyxl(path, cells):
    book = openpyxl.Workbook()
    for place, value in cells.items():
        book.active[place] = value
    book.save(path)


for name, sheets in BOOKS.items():
    write_xlsx(f"{name}.xlsx", sheets)
    write_xls(f"{name}.xls", sheets)
    write_ods(f"{name}.ods", sheets)
write_xlsx("values-1904.xlsx", BOOKS["values"], date_1904=True)

with xlsxwriter.Workbook("formulas.xlsx") as book:
    sheet = book.add_worksheet()
    sheet.write_row("B3", ["zip", "sum", "word", "fault", "hours"])
    sheet.write("B4", 501, book.add_format({"num_format": "00000"}))
    sheet.write_formula("C4", "=1.1*3", None, 1.1 * 3)
    sheet.write_formula("D4", '="a"&"b"', None, "ab")
    sheet.write_formula("E4", "=1/0", None, "#DIV/0!")
    sheet.write("F4", 26.5 / 24, book.add_format({"num_format": "[h]:mm"}))
write_openpyxl("unsaved.xlsx", {"A1": "n", "B1": "twice", "A2": 4, "B2": "=A2*2"})
write_openpyxl("far-corner.xlsx", {"A1": "n", "A2": 4, "XFD1048576": "stray"})

with open("values.xlsx", "rb") as plain, open("locked.xlsx", "wb") as locked:
    msoffcrypto.format.ooxml.OOXMLFile(io.BytesIO(plain.read())).encrypt("secret", locked)

# Small files that stand for gigabytes.
LONG_TEXT = {"Text": [["x" * 32_000] * 200] * 500}
write_xlsx("shared-text.xlsx", LONG_TEXT)
write_xls("shared-text.xls", LONG_TEXT)
write_xls("far-corner.xls", {"Far": [["n"]] + [[]] * 65_534 + [[None] * 255 + ["stray"]]})
write_ods("repeated-cells.ods", {"Cells": [[1]]}, rows_repeated=6000, columns_repeated=16_000)
write_ods("repeated-text.ods", {"Text": [["x" * 32_000]]}, rows_repeated=500, columns_repeated=200)

import datetime

import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import CoveredTableCell, Table, TableCell, TableRow
from odf.text import P

DAYS = [datetime.date(2001, 5, 20), datetime.date(2003, 6, 1), datetime.date(2002, 5, 14)]

book = xlwt.Workbook()
sheet = book.add_sheet("captures")
sheet.write(0, 0, "ring")
sheet.write(0, 1, "day")
sheet.write_merge(1, 2, 0, 0, "a")
sheet.write(3, 0, "b")
for row, day in enumerate(DAYS, 1):
    sheet.write(row, 1, day, xlwt.easyxf(num_format_str="DD/MM/YYYY"))
book.save("merged.xls")


def text(value, **attributes):
    cell = TableCell(valuetype="string", **attributes)
    cell.addElement(P(text=value))
    return cell


document, table = OpenDocumentSpreadsheet(), Table(name="captures")
rings = [text("ring"), text("a", numberrowsspanned=2), CoveredTableCell(), text("b")]
days = [text("day"), *(TableCell(valuetype="date", datevalue=day.isoformat()) for day in DAYS)]
for cells in zip(rings, days, strict=True):
    row = TableRow()
    for cell in cells:
        row.addElement(cell)
    table.addElement(row)
document.spreadsheet.addElement(table)
document.save("merged.ods")

"""One generated walk, and the means to save it as other programs would."""

import io
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl

import onbody
from support.host import WALK

CLEAN = onbody.read_recording(WALK)
MG, S = CLEAN.acc_mg.astype(float), np.arange(len(CLEAN.acc_mg)) / 50
G, MPS2 = MG / 1000, MG * 9.80665e-3
BEGAN = datetime(2026, 3, 14, 23, 59, 50)
MOMENTS = [BEGAN + timedelta(seconds=s) for s in S]
HEAD = "time_s,acc_x_mg,acc_y_mg,acc_z_mg"


def table(header, *columns, delimiter=","):
    cells = np.column_stack([np.array(each, object) for each in columns]).tolist()
    return header + "\n" + "".join(delimiter.join(map(str, row)) + "\n" for row in cells)


def spelled(style):
    return [f"{moment:{style}}" for moment in MOMENTS]


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(f"{name}.csv", content)
    return data.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    book.save(data := io.BytesIO())
    return data.getvalue()

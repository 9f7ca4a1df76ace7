"""Run by test_fields_file.py in pvpython: prints what each reader finds in an XDMF file."""

import json
import sys

from paraview import simple


def snapshots(reader):
    for time in reader.TimestepValues:
        reader.UpdatePipeline(time)
        cells = reader.GetClientSideObject().GetOutputDataObject(0).GetCellData()
        arrays = map(cells.GetArray, range(cells.GetNumberOfArrays()))
        values = {a.GetName(): list(map(a.GetTuple1, range(a.GetNumberOfTuples()))) for a in arrays}
        yield time, values


if __name__ == "__main__":
    path = sys.argv[1]
    readers = (
        simple.OpenDataFile(path),
        simple.Xdmf3ReaderT(FileName=[path]),
        simple.XDMFReader(FileNames=[path]),
    )
    print(json.dumps([list(snapshots(reader)) for reader in readers]))

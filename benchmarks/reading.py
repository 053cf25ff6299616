"""The time and memory of reading: each format at two sizes, and an export folder."""

import json
import warnings
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pydicom
import scipy.io

import mlcseg
from common import peak_bytes, print_header, print_row, run_parts, timed


def write_eclipse(path, a):
    keys = f"sizex {a.shape[1]}\nsizey {len(a)}\nspacingx 2.5\nspacingy 2.5\noriginx 0\noriginy 0"
    np.savetxt(path, a, "%g", "\t", header=f"optimalfluence\n{keys}\nvalues", comments="")


def write_minizinc(path, a):
    path.write_text("a = [|" + "|".join(",".join(map(str, row)) for row in a.tolist()) + "|];")


def write_dicom(path, a):
    """Write the plan of a 40×40 map whose levels, and so segments, grow with the rows of ``a``."""
    field = np.random.default_rng(0).integers(0, len(a) // 7, (40, 40))
    mlcseg.save(mlcseg.solve(mlcseg.MinBeamOnTime(field), "sweep"), path)


WRITERS = {
    "csv": lambda path, a: np.savetxt(path, a, "%g", ","),
    "tsv": lambda path, a: pd.DataFrame(a).to_csv(path, sep="\t", decimal=",", encoding="utf-16"),
    "txt": lambda path, a: path.write_text(str(a.tolist())),
    "json": lambda path, a: path.write_text(json.dumps(a.tolist())),
    "xlsx": lambda path, a: pd.DataFrame(a).to_excel(path),
    "npy": np.save,
    "npz": np.savez_compressed,
    "mat": lambda path, a: scipy.io.savemat(path, {"a": a}),
    "dzn": write_minizinc,
    "optimal_fluence": write_eclipse,
    "dcm": write_dicom,
}


def growth(data):
    """Size, time and memory for 1,000×1,000 entries, as multiples of those for 100×1,000."""
    print_header("kind", "bytes", "time", "memory", "s for the large one")
    with TemporaryDirectory() as folder:
        for kind, write in WRITERS.items():
            path, costs = Path(folder, f"map.{kind}"), []
            for rows in (100, 1000):
                write(path, np.random.default_rng(0).random((rows, 1000)).round(3))
                work = partial(mlcseg.read, path)
                costs.append((path.stat().st_size, timed(work, 3)[0], peak_bytes(work)))
            print_row(kind, *np.divide(costs[1], costs[0]), costs[1][1])


CT_HEADER = {
    "SpecificCharacterSet": "ISO_IR 100",
    "ImageType": ["ORIGINAL", "PRIMARY", "AXIAL"],
    "SOPClassUID": pydicom.uid.CTImageStorage,
    "Modality": "CT",
    "PatientName": "PHANTOM",
    "PatientPosition": "HFS",
    "ImageOrientationPatient": [1, 0, 0, 0, 1, 0],
    "ImagePositionPatient": [-250, -250, 0],
    "PixelSpacing": [1, 1],
    "PhotometricInterpretation": "MONOCHROME2",
    **dict.fromkeys(["SOPInstanceUID", "StudyInstanceUID", "SeriesInstanceUID"], "2.25.1"),
    **dict.fromkeys(["StudyDate", "SeriesDate", "ContentDate"], "20260101"),
    **dict.fromkeys(["StudyTime", "SeriesTime", "ContentTime"], "120000"),
    **dict.fromkeys(["PatientID", "StudyID", "Manufacturer", "AccessionNumber"], "0"),
    **dict.fromkeys(["SeriesNumber", "InstanceNumber", "SamplesPerPixel", "RescaleSlope"], 1),
    **dict.fromkeys(["SliceThickness", "KVP", "RescaleIntercept", "PixelRepresentation"], 0),
    **dict.fromkeys(["BitsAllocated", "BitsStored"], 16),
    **dict.fromkeys(["Rows", "Columns"], 256),
    "PixelData": bytes(2 * 256**2),
}


def write_export(folder, scale):
    """Write 500 CT slices and a step-and-shoot plan of seven beams, ``scale`` times over."""
    image = pydicom.Dataset()
    image.update(CT_HEADER)
    image.file_meta = pydicom.dataset.FileMetaDataset()
    image.file_meta.TransferSyntaxUID = pydicom.uid.ImplicitVRLittleEndian
    for number in range(500 * scale):
        image.save_as(folder / f"CT.{number}.dcm", enforce_file_format=True)
    maps = mlcseg.samples("tg119_5mm_*")[:7]
    results = [mlcseg.solve(mlcseg.MinBeamOnTime(mlcseg.quantize(one.values))) for one in maps]
    for number in range(scale):
        mlcseg.save(results, folder / f"RP.{number}.dcm", maps)


def read_headers(folder):
    """The baseline: read one attribute of each file, and none of the pixels."""
    for file in folder.iterdir():
        assert pydicom.dcmread(file, stop_before_pixels=True, specific_tags=["Modality"]).Modality


def export(data):
    """Reading an export folder, compared with pydicom reading only its headers."""
    print_header("images", "plans", "s", "s for the headers", "ratio", "MB")
    for scale in (1, 10):
        with TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
            write_export(folder := Path(name), scale)
            ours, theirs = partial(mlcseg.read, folder), partial(read_headers, folder)
            assert len(ours()) == 7 * scale
            seconds = np.median([[timed(work)[0] for work in (ours, theirs)] for _ in range(9)], 0)
            print_row(500 * scale, scale, *seconds, seconds[0] / seconds[1], peak_bytes(ours) / 1e6)


if __name__ == "__main__":
    run_parts(__doc__, growth, export)

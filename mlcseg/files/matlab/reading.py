"""Reading the maps in a MATLAB file.

A damaged file can crash or stall a library, so a child process with a time limit parses it.
"""

from mlcseg.core.extras import require
from mlcseg.core.fluence_map import FluenceMap, Source, notice
from mlcseg.files.matlab.classic import classic_variables
from mlcseg.files.matlab.matrad import SAVE_BOTH, beam_maps
from mlcseg.files.matlab.search import Contents, search
from mlcseg.files.named_arrays import listed, named_maps
from mlcseg_models.core.errors import InputError
from mlcseg_solvers.backends.processes.worker import call_in_child
from mlcseg_solvers.engine.errors import SolverError
from mlcseg_solvers.engine.run import Run

_OCTAVE_MARKS, _OCTAVE_HDF5_MARK = (b"# Created by Octave", b"Octave-1-"), b"OCTAVE_NEW_FORMAT"
_SECONDS, _SECONDS_PER_MIB = 30, 1


def read_matlab(source: Source) -> list[FluenceMap]:
    contents = _contents(source)
    beams, faults = beam_maps(contents.steering, contents.weights, source)
    if contents.weights and not contents.steering:
        faults.append(
            f"{source.label}: {listed(list(contents.weights))} does not look like a map, but like "
            f"beamlet weights, which need matRad's stf for their positions; {SAVE_BOTH}"
        )
    faults = [_invalid(f"{source.label}, {k}", x) for k, x in contents.damage.items()] + faults
    left_out = listed(contents.left_out)
    if not (beams or contents.arrays or contents.nested):
        only = f", only {left_out}" if left_out else ""
        nothing = f"{source.label} holds no matrix of numbers{only}"
        raise InputError(_summary(faults) or f"{nothing}; save the map as one")
    for fault in faults:
        notice(f"left out: {fault}")
    if left_out:
        notice(f"{source.label}: left out {left_out}; only matrices of numbers are read as maps")
    if not beams:
        return named_maps(contents.arrays.items(), source, contents.nested.items())
    return _maps_beside_beams(contents, source) + beams


def _maps_beside_beams(contents: Contents, source: Source) -> list[FluenceMap]:
    if not contents.arrays:
        return []
    names = listed(list(contents.arrays))
    try:
        maps = named_maps(contents.arrays.items(), source)
    except InputError as error:
        notice(f"{source.label}: read matRad's beams, but left out {names}, because {error}")
        return []
    notice(f"{source.label}: read {names} too; to read only matRad's beams, {SAVE_BOTH}")
    return maps


def _summary(faults: list[str]) -> str:
    return ". ".join(faults[:3]) + (f" (and {len(faults) - 3} more)" if len(faults) > 3 else "")


def _contents(source: Source) -> Contents:
    is_hdf5 = b"\x89HDF" in (source.data[:4], source.data[512:516])
    if source.data.startswith(_OCTAVE_MARKS) or (is_hdf5 and _OCTAVE_HDF5_MARK in source.data):
        raise InputError(f"{source.label} is in a format of Octave's own; save it with -v7")
    if is_hdf5:
        require("h5py", "files", "reading a MATLAB 7.3 file")
    seconds = round(_SECONDS + _SECONDS_PER_MIB * len(source.data) / 2**20)
    try:
        answer, _ = call_in_child(_searched, source.data, source.label, is_hdf5, run=Run(seconds))
    except SolverError:
        raise InputError(_invalid(source.label, "reading it crashes")) from None
    if isinstance(answer, InputError):
        raise answer
    if answer is None:
        raise InputError(
            f"reading {source.label} takes over {seconds} s; save only the maps, or {SAVE_BOTH}"
        )
    return answer


def _searched(data: bytes, label: str, is_hdf5: bool, run: Run) -> Contents | InputError:
    """Search the file, in the child process. An error is returned for the parent to raise."""
    try:
        if not is_hdf5:
            return search(classic_variables(data), label)
        from mlcseg.files.matlab.hdf5 import hdf5_variables

        return search(hdf5_variables(data), label)
    except InputError as error:
        return error
    except Exception as error:  # libraries report a damaged file in many ways
        return InputError(_invalid(label, str(error)))


def _invalid(label: str, cause: str) -> str:
    return (
        f"{label} is not valid MATLAB data ({cause:.100}); save it again, or if it was saved with "
        "-ascii, end the file's name in .txt"
    )

"""A replacement for the ``glpsol`` program, built on ``swiglpk``, with only the flags that we use.

It runs as a child process, since GLPK ignores Ctrl-C and aborts its process on errors. It is
started as a plain script, which is much faster than importing it as a module of this package.
"""

import argparse
import signal
import sys
import time

import swiglpk as glp

_SEARCH_FLAGS = {
    "first": {"br_tech": glp.GLP_BR_FFV},
    "last": {"br_tech": glp.GLP_BR_LFV},
    "mostf": {"br_tech": glp.GLP_BR_MFV},
    "drtom": {"br_tech": glp.GLP_BR_DTH},
    "pcost": {"br_tech": glp.GLP_BR_PCH},
    "dfs": {"bt_tech": glp.GLP_BT_DFS},
    "bfs": {"bt_tech": glp.GLP_BT_BFS},
    "bestp": {"bt_tech": glp.GLP_BT_BPH},
    "bestb": {"bt_tech": glp.GLP_BT_BLB},
    "fpump": {"fp_heur": glp.GLP_ON},
    "gomory": {"gmi_cuts": glp.GLP_ON},
    "mir": {"mir_cuts": glp.GLP_ON},
    "cover": {"cov_cuts": glp.GLP_ON},
    "clique": {"clq_cuts": glp.GLP_ON},
    "cuts": dict.fromkeys(["gmi_cuts", "mir_cuts", "cov_cuts", "clq_cuts"], glp.GLP_ON),
}


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    parser = argparse.ArgumentParser(allow_abbrev=False)
    for name in ("lp", "write", "wglp", "mipgap", "tmlim"):
        parser.add_argument(f"--{name}")
    for name in ("nointopt", *_SEARCH_FLAGS):
        parser.add_argument(f"--{name}", action="store_true")
    flags, unknown = parser.parse_known_args()
    if unknown:
        sys.exit(f"Invalid option '{unknown[0]}'; swiglpk takes {', '.join(_SEARCH_FLAGS)}")

    problem = glp.glp_create_prob()
    if glp.glp_read_lp(problem, None, flags.lp):
        sys.exit("the model file cannot be read")
    glp.glp_write_prob(problem, 0, flags.wglp)
    deadline = time.monotonic() + float(flags.tmlim)

    def milliseconds_left() -> int:
        return max(round(1000 * (deadline - time.monotonic())), 0)

    is_integer = glp.glp_get_num_int(problem) > 0
    if flags.nointopt or not is_integer:
        simplex = glp.glp_smcp()
        glp.glp_init_smcp(simplex)
        simplex.presolve, simplex.tm_lim = glp.GLP_ON, milliseconds_left()
        glp.glp_simplex(problem, simplex)
    if is_integer:
        search = glp.glp_iocp()
        glp.glp_init_iocp(search)
        search.presolve, search.tm_lim = int(not flags.nointopt), milliseconds_left()
        search.mip_gap = float(flags.mipgap)
        for name, settings in _SEARCH_FLAGS.items():
            for field, value in settings.items() if getattr(flags, name) else ():
                setattr(search, field, value)
        glp.glp_intopt(problem, search)
        glp.glp_write_mip(problem, flags.write)
    else:
        glp.glp_write_sol(problem, flags.write)


if __name__ == "__main__":
    main()

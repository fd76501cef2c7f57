"""If this gate fails, how likely is it that an output goes wrong?

That is the gate's error propagation probability (EPP); one minus it is a test's false-negative rate (FNR).
`read` or build a `Netlist`, and pass it to an analysis. Each returns a `Table` of NumPy columns, which are those
of the command of the same name, and takes that command's flags as keywords.

>>> import errprop
>>> netlist = errprop.parse("INPUT(a)\\nINPUT(b)\\nOUTPUT(y)\\nn = NOT(a)\\ny = AND(n, b)")
>>> errprop.predict(netlist)["epp"]
array([0.25, 0.5 ])
"""

from . import _native, tree
from ._analysis import accuracy, harden, predict, reliability
from ._diagnosis import diagnose, diagnose_spectrum, inject
from ._errors import CheckpointError, Error, ErrpropWarning, InputError, LimitError, OptionError
from ._netlist import Netlist, NetlistBuilder, parse, read
from ._report import explain, report
from ._soft_errors import ser
from ._table import Table
from ._verdicts import campaign, coverage
from ._workload import Workload

__version__: str = _native.VERSION
__all__ = [
    "CheckpointError",
    "Error",
    "ErrpropWarning",
    "InputError",
    "LimitError",
    "Netlist",
    "NetlistBuilder",
    "OptionError",
    "Table",
    "Workload",
    "accuracy",
    "campaign",
    "coverage",
    "diagnose",
    "diagnose_spectrum",
    "explain",
    "harden",
    "inject",
    "parse",
    "predict",
    "read",
    "reliability",
    "report",
    "ser",
    "tree",
]

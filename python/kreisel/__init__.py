"""Machine dynamics: motion, vibrations and stability of rigid and elastic bodies.

>>> import kreisel
>>> model = kreisel.Model.example("bicycle")
>>> scan = model.stability(vary={"speed": "0:10"})
>>> [round(boundary["value"], 3) for boundary in scan.json["boundaries"]]
[4.292, 6.024]

All numbers are in SI units and radians. The command line calls the same functions.
"""

from . import _native
from ._equations import Equations
from ._errors import ComputationError, Error, InputError, ModelWarning
from ._linear import LinearSystem
from ._model import Model, examples, schema
from ._results import Results
from ._stepping import Dynamics, Stepper

__version__: str = _native.VERSION

__all__ = [
    "ComputationError",
    "Dynamics",
    "Equations",
    "Error",
    "InputError",
    "LinearSystem",
    "Model",
    "ModelWarning",
    "Results",
    "Stepper",
    "examples",
    "schema",
]

# Tracebacks and pickles then use the public names, which stay.
for _name in __all__:
    globals()[_name].__module__ = __name__

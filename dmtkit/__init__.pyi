from . import formulas as formulas
from . import symbols as symbols
from ._support.checks import InputError as InputError
from .channel import Channel as Channel
from .complexity import log_timeout_bound as log_timeout_bound
from .complexity import mean_timeout as mean_timeout
from .complexity import sphere_complexity as sphere_complexity
from .complexity import sphere_ratio as sphere_ratio
from .derivation.solver import ProgramWarning as ProgramWarning
from .derivation.solver import derive as derive
from .exponents import arq_tradeoff as arq_tradeoff
from .exponents import complexity_exponent as complexity_exponent
from .exponents import dmt as dmt
from .exponents import least_block_length as least_block_length
from .exponents import limiting_exponent as limiting_exponent
from .exponents import outage_exponent as outage_exponent
from .exponents import retransmission_exponent as retransmission_exponent
from .guard import undetected_exponent as undetected_exponent
from .outage import outage_probability as outage_probability
from .outage import outage_slope as outage_slope
from .outage import outage_throughput as outage_throughput
from .piecewise import Curve as Curve
from .programs import Program as Program
from .singleton import singleton_bound as singleton_bound

__version__: str

from .analysis.comparison import compare_results as compare_results
from .analysis.plots import plot_node_tail as plot_node_tail
from .analysis.plots import plot_results as plot_results
from .codes.builtin import named_lattice as named_lattice
from .codes.lookalikes import LookalikeWarning as LookalikeWarning
from .codes.nested import NestedCode as NestedCode
from .codes.reading.files import read_lattice as read_lattice
from .codes.search import closest_point as closest_point
from .codes.search import lll as lll
from .codes.search import points_within as points_within
from .codes.search import shortest_vector as shortest_vector
from .codes.search import stack_decode as stack_decode
from .codes.shaping import normalised_second_moment as normalised_second_moment
from .codes.shaping import shaping_lattice as shaping_lattice
from .engine.sweeping import Interrupted as Interrupted
from .engine.sweeping import sweep as sweep
from .limits import InputError as InputError
from .limits import NodeBudgetError as NodeBudgetError
from .reproduction.paper import reproduce_paper as reproduce_paper
from .results.flags import FlaggedWarning as FlaggedWarning
from .results.merging import merge_results as merge_results
from .results.storage import load as load
from .results.storage import save as save
from .results.tables import export_csv as export_csv
from .tuning.plot import plot_frontier as plot_frontier
from .tuning.tuner import tune_decoder as tune_decoder

__version__: str

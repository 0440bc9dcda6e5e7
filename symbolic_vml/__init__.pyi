"""The public interface. Everything else in the package may change between releases."""

from .analysis.montecarlo.outcome import Simulation as Simulation
from .analysis.reliability import reliability as reliability
from .analysis.simulation import simulate as simulate
from .analysis.uptime.measures import Reliability as Reliability
from .errors import LimitError as LimitError
from .errors import ModelError as ModelError
from .errors import RecordsError as RecordsError
from .errors import VmlError as VmlError
from .learning.fit import fit as fit
from .learning.fitted import Fit as Fit
from .model.catalogue import examples as examples
from .model.schema import schema as schema
from .monitoring.adapt import adapt as adapt
from .monitoring.adaptation import Adaptation as Adaptation
from .monitoring.alarms import Alarm as Alarm
from .monitoring.decisions import Decision as Decision
from .monitoring.detect import Detection as Detection
from .monitoring.detect import detect as detect
from .monitoring.detector import Detector as Detector
from .policy.evaluation import Evaluation as Evaluation
from .policy.fleet import Fleet as Fleet
from .policy.kernels import Explanation as Explanation
from .policy.kernels import KernelFile as KernelFile
from .policy.kernels import compile as compile
from .policy.kernels import explain as explain
from .policy.model import Model as Model
from .policy.model import load as load
from .policy.optimum import Optimum as Optimum
from .policy.sensitivity import Sensitivity as Sensitivity
from .policy.streaming import SweepSummary as SweepSummary
from .policy.uncertainty import Uncertainty as Uncertainty
from .reporting.export import export as export
from .reporting.plot import plot as plot
from .reporting.report import Report as Report
from .reporting.report import report as report

__version__: str

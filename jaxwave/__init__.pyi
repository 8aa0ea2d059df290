from .errors import JaxwaveError as JaxwaveError
from .errors import JaxwaveWarning as JaxwaveWarning
from .ocean import Flume as Flume
from .ocean import Simulation as Simulation
from .ocean import Waves as Waves
from .ocean import jonswap as jonswap
from .ocean import measured_waves as measured_waves
from .ocean import pierson_moskowitz as pierson_moskowitz
from .ocean import regular_waves as regular_waves
from .ocean import simulate as simulate
from .records import Record as Record
from .records import read_record as read_record
from .records import wave_statistics as wave_statistics

__version__: str

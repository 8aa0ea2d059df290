from .flume import Flume as Flume
from .simulation import Simulation as Simulation
from .solver import simulate as simulate
from .waves import Waves as Waves
from .waves import jonswap as jonswap
from .waves import measured_waves as measured_waves
from .waves import pierson_moskowitz as pierson_moskowitz
from .waves import regular_waves as regular_waves

from .errors import JaxwaveError as JaxwaveError
from .errors import JaxwaveWarning as JaxwaveWarning
from .forecast.backtest import Backtest as Backtest
from .forecast.backtest import backtest as backtest
from .forecast.differentiable import forecast_error as forecast_error
from .forecast.differentiable import trough_origins as trough_origins
from .forecast.network import Knobs as Knobs
from .forecast.network import Network as Network
from .forecast.registry import register_network as register_network
from .forecast.streaming import Forecast as Forecast
from .forecast.streaming import Forecaster as Forecaster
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
from .sweep.launch import run_sweep as run_sweep
from .sweep.replay import replay as replay
from .sweep.results import load_results as load_results
from .sweep.tuning import tune as tune

__version__: str

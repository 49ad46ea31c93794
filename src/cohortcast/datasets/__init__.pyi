from .catalogue import CATALOGUE, GROUPS, is_benchmark
from .dataset import Dataset
from .prepare import add, fetch
from .protocol import PaperProtocol, Protocol
from .simulate.sales import shop_sales
from .spec import DataList, DataSpec, expand, inputs_of
from .store import is_known, is_ready, load, prepared_path

__all__ = [
    "CATALOGUE",
    "GROUPS",
    "DataList",
    "DataSpec",
    "Dataset",
    "PaperProtocol",
    "Protocol",
    "add",
    "expand",
    "fetch",
    "inputs_of",
    "is_benchmark",
    "is_known",
    "is_ready",
    "load",
    "prepared_path",
    "shop_sales",
]

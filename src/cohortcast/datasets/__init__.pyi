from .catalogue import CATALOGUE, is_benchmark
from .dataset import Dataset
from .prepare import add, fetch
from .protocol import PaperProtocol, Protocol
from .simulate.sales import shop_sales
from .store import load, prepared_path

__all__ = [
    "CATALOGUE",
    "Dataset",
    "PaperProtocol",
    "Protocol",
    "add",
    "fetch",
    "is_benchmark",
    "load",
    "prepared_path",
    "shop_sales",
]

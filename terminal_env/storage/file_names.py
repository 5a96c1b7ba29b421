"""An output's name must not promise another format than the one that is written."""

from pathlib import Path

from terminal_env.errors import InputError
from terminal_env.storage.output import StrPath

# Other endings, such as .txt, .out or none at all, promise nothing.
_FORMAT_SUFFIXES = {
    *(".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".numbers"),
    *(".json", ".jsonl", ".ndjson", ".toml", ".yaml", ".yml", ".xml", ".ini"),
    *(".html", ".htm", ".xhtml", ".md", ".rst", ".tex", ".rtf", ".pdf", ".ps", ".eps"),
    *(".doc", ".docx", ".odt", ".ppt", ".pptx", ".odp", ".ipynb", ".py"),
    *(".png", ".svg", ".jpg", ".jpeg", ".gif", ".webp", ".bmp", ".tif", ".tiff"),
    *(".mp4", ".mov", ".avi", ".mkv", ".webm"),
    *(".parquet", ".feather", ".arrow", ".orc", ".avro", ".h5", ".hdf5", ".mat", ".db", ".sqlite"),
    *(".npy", ".npz", ".pkl", ".pickle", ".pt", ".pth", ".onnx", ".safetensors"),
    *(".zip", ".gz", ".bz2", ".xz", ".zst", ".tar", ".tgz", ".7z", ".rar"),
}


def names_a_format(path: StrPath) -> bool:
    return Path(path).suffix.lower() in _FORMAT_SUFFIXES


def check_file_name(path: StrPath, *suffixes: str) -> None:
    """Refuse a name that promises a format other than these."""
    suffix = Path(path).suffix.lower()
    if names_a_format(path) and suffix not in suffixes:
        loss = ", and would replace such a file" if Path(path).is_file() else ""
        cure = f"end its name in {' or '.join(suffixes)}"
        raise InputError(f"{path}: this cannot be written as {suffix}{loss}; {cure}")


def check_folder_name(path: StrPath) -> None:
    """Refuse to make a folder under the name of a file."""
    if names_a_format(path) and not Path(path).is_dir():
        raise InputError(f"{path}: a folder is written here, and no {Path(path).suffix} file; name a folder")

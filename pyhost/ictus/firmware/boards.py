"""Builds the link firmware for a board. A board is a folder with a board.toml."""

import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ictus.errors import IctusError, unknown
from ictus.files import PathLike, make_folder, replacing, source_root
from ictus.firmware.image import Image, load_image
from ictus.firmware.toolchain import core_sources, target_named, toolchain
from ictus.io.decoding import read_text

DEFAULT_BAUD = 115200


@dataclass(frozen=True)
class Board:
    folder: Path
    title: str
    cpu: str
    wiring: str
    flash: str
    receive_bytes: int
    qemu: Sequence[str] = ()

    @property
    def name(self) -> str:
        return self.folder.name


@dataclass(frozen=True)
class Firmware:
    files: tuple[Path, ...]  # ELF, HEX and BIN
    flash_bytes: int
    ram_bytes: int  # with the stack
    free_bytes: int  # for a configuration and the core's state
    how_to_flash: str
    wiring: str


def _load(folder: Path) -> Board:
    path = folder / "board.toml"
    try:
        board = Board(folder.resolve(), **tomllib.loads(read_text(path)))
        if not 288 <= board.receive_bytes < 2**16:
            raise TypeError("receive_bytes must be from 288 to 65535")
    except (TypeError, tomllib.TOMLDecodeError) as error:
        raise IctusError(f"{path}: {error}. Compare it with a shipped board's.") from None
    return board


def all_boards() -> dict[str, Board]:
    files = sorted((source_root() / "boards").glob("*/board.toml"))
    return {file.parent.name: _load(file.parent) for file in files}


def board_named(name: PathLike) -> Board:
    """Return a shipped board, or the one in a folder."""
    boards = all_boards()
    if str(name).lower() in boards:
        return boards[str(name).lower()]
    if Path(name, "board.toml").is_file():
        return _load(Path(name))
    raise unknown("board", str(name), boards)


def board_flags(board: Board, baud: int) -> list[str]:
    name = "".join(c if c.isascii() and c.isalnum() else "_" for c in board.name)
    values = {"NAME": f'"{name}"', "BAUD": f"{baud}U", "RECEIVE_BYTES": f"{board.receive_bytes}U"}
    return [f"-DBOARD_{key}={value}" for key, value in values.items()]


def build_image(board: Board, compiler: str = "auto", baud: int = DEFAULT_BAUD) -> Image:
    if not 1200 <= baud <= 1_000_000:
        raise IctusError(f"A baud rate of {baud} is not from 1200 to 1000000. Change --baud.")
    common = source_root() / "boards" / "common"
    sources = [*core_sources(), *sorted(common.glob("*.c")), *sorted(board.folder.glob("*.c"))]
    script = read_text(board.folder / "memory.ld") + read_text(common / "sections.ld")
    tools = toolchain(target_named(board.cpu), compiler)
    return load_image(
        tools.link(sources, script, includes=[common], flags=board_flags(board, baud))
    )


def _hex_records(image: Image) -> Iterator[str]:
    def record(kind: int, address: int, data: bytes) -> str:
        body = bytes([len(data), address >> 8 & 0xFF, address & 0xFF, kind]) + data
        return f":{body.hex().upper()}{-sum(body) & 0xFF:02X}\n"

    for offset in range(0, len(image.flash), 16):
        address = image.origin + offset
        if offset == 0 or address & 0xFFFF < 16:
            yield record(4, 0, (address >> 16).to_bytes(2, "big"))
        yield record(0, address, image.flash[offset : offset + 16])
    yield record(1, 0, b"")


def build_firmware(
    board: PathLike, folder: PathLike, *, compiler: str = "auto", baud: int = DEFAULT_BAUD
) -> Firmware:
    """Write the ELF, HEX and BIN for a shipped board's name, or for a board's folder."""
    found = board_named(board)
    image = build_image(found, compiler, baud)
    forms = {"elf": image.elf, "hex": "".join(_hex_records(image)).encode(), "bin": image.flash}
    files = tuple(make_folder(folder) / f"{found.name}.{suffix}" for suffix in forms)
    for path, data in zip(files, forms.values(), strict=True):
        with replacing(path, binary=True) as stream:
            stream.write(data)
    symbols = image.symbols
    ram_bytes = image.ram_bytes + symbols["STACK_BYTES"]
    free_bytes = symbols["arena_end"] - symbols["arena_start"]
    return Firmware(files, len(image.flash), ram_bytes, free_bytes, found.flash, found.wiring)

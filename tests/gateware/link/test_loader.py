import random

from amaranth.hdl import Cat

from firmware.capacity import Capacity
from firmware.frames import load_payload
from firmware.image import image_key, load_stream
from firmware.registers import LoadState
from gateware.link.loader import Loader
from tests.support.benches import collector, idle, run_bench, send_payload, until

CAPACITY = Capacity(channels=8, directions=64, lanes=2, genes=64, description_bytes=64)
TABLES = {0x01: (0, 0), 0x21: (2**96 - 1, 5, 2**95), 0xFF: tuple(range(250, 510))}
STREAM = load_stream(TABLES, CAPACITY)
WRITES = [(n, at, entry) for n, entries in TABLES.items() for at, entry in enumerate(entries)]
ACCEPTED, REJECTED = 1, 2


def loaded(blocks):
    """The writes, the verdicts and the last state after these (offset, bytes) blocks."""
    loader, writes, verdicts, states = Loader(image_key(CAPACITY)), [], [], []

    async def grant_late(ctx):
        while True:
            await until(ctx, loader.request)
            before = len(writes)
            await idle(ctx, 40)
            assert len(writes) == before
            ctx.set(loader.granted, 1)
            await until(ctx, ~loader.request)
            ctx.set(loader.granted, 0)

    async def bench(ctx):
        for offset, block in blocks:
            await send_payload(ctx, loader.payload, load_payload(offset, block))
        await ctx.tick()
        states.append((ctx.get(loader.state), ctx.get(loader.position)))

    verdict = Cat(loader.accepted, loader.rejected)
    run_bench(
        loader,
        bench,
        grant_late,
        collector(loader.write, [loader.table, loader.index, loader.entry], writes),
        collector(verdict, [verdict], verdicts),
    )
    return writes, verdicts, states[0]


def test_a_stream_is_written_entry_by_entry():
    assert loaded([(0, STREAM)]) == (WRITES, [ACCEPTED], (LoadState.DONE, len(STREAM)))


def test_blocks_of_any_size_may_be_repeated_or_come_early():
    rng, blocks, at = random.Random(1), [], 0
    while at < len(STREAM):
        size = rng.randrange(1, 30)
        blocks += [(at + 256, b"early"), *[(at, STREAM[at : at + size])] * (1 + bool(at))]
        at += size
    assert loaded(blocks) == (WRITES, [ACCEPTED], (LoadState.DONE, len(STREAM)))


def test_a_load_may_start_again_wherever_the_last_one_stopped():
    stream = load_stream({3: (0x1234, 0x5678)}, CAPACITY)
    for cut in range(len(stream)):
        writes, verdicts, _ = loaded([(0, stream[:cut]), (0, stream)])
        assert (writes[-2:], verdicts) == ([(3, 0, 0x1234), (3, 1, 0x5678)], [ACCEPTED])


def test_no_spoiled_byte_is_accepted():
    stream = load_stream({3: (0x1234, 0x5678)}, CAPACITY)
    for at in range(len(stream)):
        spoiled = stream[:at] + bytes([stream[at] ^ 0x10]) + stream[at + 1 :]
        writes, verdicts, (state, _) = loaded([(0, spoiled)])
        assert ACCEPTED not in verdicts and state is not LoadState.DONE
        if at < 4:
            assert (writes, state) == ([], LoadState.REFUSED)
    assert (verdicts, state) == ([REJECTED], LoadState.REJECTED)

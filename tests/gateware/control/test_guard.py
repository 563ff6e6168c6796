import random

import pytest
from amaranth.hdl import Cat, Module, ResetInserter, Signal

from firmware.registers import ImageState
from firmware.tables import Table
from gateware.control.guard import ImageGuard
from gateware.store import ImageStore
from tests.support.benches import pulse, run_bench

DEEP, ODD = Table.declare("deep", 1, word=11), Table.declare("odd", 2, word=20)
SETTINGS = Table.declare("settings", 3, word=9)
BAKED = {1: tuple(range(100, 116)), 2: (7, 0xFFFFF, 9), 3: (0x155,)}
#: Two scans that are paused half of the time, and their verdicts.
ENOUGH = 150


def guarded(bench, baked=True):
    m, reset = Module(), Signal()
    m.submodules.store = store = ImageStore(BAKED if baked else None)
    store.memory(DEEP, 16), store.memory(ODD, 3), store.settings(SETTINGS)
    guard = ImageGuard(store, 0xABCD if baked else None)
    m.submodules.guard = ResetInserter(reset)(guard)
    m.d.comb += [store.scan.eq(guard.scan), store.scan_index.eq(guard.scan_index)]
    m.d.comb += guard.digest.eq(store.digest)

    async def pause_at_random(ctx):
        rng = random.Random(1)
        while True:
            ctx.set(guard.pause, paused := rng.random() < 0.5)
            await ctx.tick()
            assert not (paused and ctx.get(guard.scan))

    async def state_later(ctx):
        await ctx.tick().repeat(ENOUGH)
        return ctx.get(guard.state)

    async def write(ctx, table, index, entry):
        ctx.set(Cat(store.table, store.index), table.number | index << 8)
        ctx.set(store.entry, entry)
        await pulse(ctx, store.write)

    async def run(ctx):
        await bench(ctx, guard, state_later, write, reset)

    run_bench(m, run, pause_at_random)


@pytest.mark.parametrize(("table", "index"), [(DEEP, 0), (DEEP, 15), (ODD, 2), (SETTINGS, 0)])
def test_any_flipped_bit_is_found_and_a_load_clears_it(table, index):
    async def bench(ctx, guard, state_later, write, reset):
        for bit in range(table.layout.size):
            assert await state_later(ctx) is ImageState.VALID
            await write(ctx, table, index, BAKED[table.number][index] ^ 1 << bit)
            assert await state_later(ctx) is ImageState.CORRUPT
            await pulse(ctx, guard.loading)
            await write(ctx, table, index, BAKED[table.number][index])
            await pulse(ctx, guard.accepted)

    guarded(bench)


def test_an_image_is_valid_only_after_an_accepted_load():
    async def bench(ctx, guard, state_later, write, reset):
        await pulse(ctx, guard.accepted)
        assert await state_later(ctx) is ImageState.NONE
        ctx.set(guard.accepted_checksum, 0x1234)
        for verdict, state in (guard.rejected, "REJECTED"), (guard.accepted, "VALID"):
            await pulse(ctx, guard.loading)
            assert await state_later(ctx) is ImageState.PARTIAL
            await pulse(ctx, verdict)
            assert await state_later(ctx) is ImageState[state]
        assert ctx.get(guard.checksum) == 0x1234

    guarded(bench, baked=False)


def test_a_reset_neither_spoils_a_good_image_nor_revives_half_of_one():
    async def bench(ctx, guard, state_later, write, reset):
        for _ in range(5):
            assert await state_later(ctx) is ImageState.VALID
            await pulse(ctx, reset)
        await pulse(ctx, guard.loading)
        await pulse(ctx, reset)
        assert await state_later(ctx) is ImageState.PARTIAL

    guarded(bench)

"""Runs Amaranth benches."""

from amaranth.sim import Simulator


def run_bench(design, bench, *background, cycles=200_000):
    """Run `bench` to its end, and fail if that takes more than `cycles`."""

    async def deadline(ctx):
        await ctx.delay(cycles * 1e-6)
        raise AssertionError(f"the bench is still running after {cycles} cycles")

    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    for helper in (*background, deadline):
        simulator.add_testbench(helper, background=True)
    simulator.add_testbench(bench)
    simulator.run()


async def until(ctx, condition):
    """For background helpers: Amaranth's own `until` and `repeat` warn when left unfinished."""
    while not (await ctx.tick().sample(condition))[-1]:
        pass


async def idle(ctx, cycles):
    for _ in range(cycles):
        await ctx.tick()


async def pulse(ctx, signal, value=1):
    ctx.set(signal, value)
    await ctx.tick()
    ctx.set(signal, 0)


async def put(ctx, stream, values):
    for value in values:
        ctx.set(stream.payload, value)
        ctx.set(stream.valid, 1)
        await ctx.tick().until(stream.ready)
    ctx.set(stream.valid, 0)


async def send_payload(ctx, port, payload):
    """As the bridge does, up to the moment at which it would reply."""
    await pulse(ctx, port.begin)
    for byte in payload:
        await ctx.tick()
        await put(ctx, port.bytes, [byte])
    await ctx.tick().until(port.idle)


async def read_window(ctx, window, index):
    ctx.set(window.index, index)
    ctx.set(window.request, 1)
    while not ctx.get(window.done):
        await ctx.tick()
    word = ctx.get(window.word)
    await ctx.tick()
    ctx.set(window.request, 0)
    await ctx.tick()
    return word


def line_levels(data):
    """Start bit, eight data bits from the lowest, and stop bit of each byte."""
    return [level for byte in data for level in (0, *(byte >> at & 1 for at in range(8)), 1)]


async def send_serial(ctx, line, data, bit_cycles):
    """`bit_cycles` may be a fraction, as from a sender whose clock is off."""
    for at, level in enumerate(line_levels(data)):
        ctx.set(line, level)
        await ctx.tick().repeat(round((at + 1) * bit_cycles) - round(at * bit_cycles))


def serial_listener(line, bit_cycles, heard):
    async def listen(ctx):
        while True:
            await ctx.negedge(line)
            await idle(ctx, bit_cycles // 2)
            levels = [ctx.get(line)]
            for _ in range(9):
                await idle(ctx, bit_cycles)
                levels.append(ctx.get(line))
            heard.append(sum(level << at for at, level in enumerate(levels[1:9])))
            assert levels == line_levels(heard[-1:])

    return listen


def collector(valid, values, into):
    """Appends `values` to `into` in each cycle in which `valid` is high."""

    async def collect(ctx):
        async for _, _, now, *sampled in ctx.tick().sample(valid, *values):
            if now:
                into.append(sampled[0] if len(values) == 1 else tuple(sampled))

    return collect

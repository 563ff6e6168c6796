from firmware.frames import Order, channels_payload
from firmware.parts.tables import Action
from gateware.link.orders import Orders
from tests.support.benches import collector, idle, pulse, run_bench, send_payload, until


def test_orders_become_commands_under_one_unbroken_hold():
    orders, commands, holds = Orders(), [], []
    command = orders.command

    async def slow_detector(ctx):
        while True:
            await idle(ctx, 5)
            await pulse(ctx, command.ready)

    async def bench(ctx):
        ctx.set(orders.channels, 11)
        await until(ctx, ~orders.holding)
        holds.clear()
        given = {0: Order.FAIL, 3: Order.RESTORE, 10: Order.FAIL, 11: Order.FAIL}
        await send_payload(ctx, orders.payload, channels_payload(given))
        await until(ctx, ~orders.holding)
        assert "".join(map(str, holds)).strip("0").count("0") == 0 and 1 in holds
        await pulse(ctx, orders.forget)
        await idle(ctx, 10)

    fields = [command.payload.action, command.payload.channel]
    taken = collector(command.valid & command.ready, fields, commands)
    run_bench(orders, bench, slow_detector, taken, collector(1, [orders.holding], holds))
    assert commands[1:-1] == [(Action.EMULATE, 0), (Action.RESTORE, 3), (Action.EMULATE, 10)]
    assert commands[0][0] is commands[-1][0] is Action.FORGET

"""An asyncua server as its documentation sets one up. Its arguments are the port and the number of variables.

It prints a line once it serves, and gives its first variable each number that it reads from its input.
"""

import asyncio
import sys

from asyncua import Server, ua


async def serve(port: int, count: int) -> None:
    server = Server()
    await server.init()
    server.set_endpoint(f"opc.tcp://127.0.0.1:{port}")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    namespace = await server.register_namespace("urn:stock")
    variables = []
    for number in range(count):
        if number % 100 == 0:
            folder = await server.nodes.objects.add_folder(namespace, f"g{number // 100}")
        node_id = ua.NodeId(f"Tags/g{number // 100}.t{number}", namespace)
        variables.append(await folder.add_variable(node_id, f"{namespace}:t{number}", 0, ua.VariantType.UInt16))
    async with server:
        print("serving", flush=True)
        while line := await asyncio.to_thread(sys.stdin.readline):
            await variables[0].write_value(int(line), ua.VariantType.UInt16)


asyncio.run(serve(*map(int, sys.argv[1:])))

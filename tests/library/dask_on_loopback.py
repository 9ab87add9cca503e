"""Runs the `dask` command so that it looks at no address but loopback."""

import sys

import distributed.utils


def own_address(*_, **__):
    """Dask finds its own address by asking for the route to a public one."""
    return "127.0.0.1"


def refuse_other_addresses(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto"):
        address = arguments[1]
        if isinstance(address, tuple) and address[0] not in ("127.0.0.1", "::1"):
            raise PermissionError(f"{event} to {address}")


if __name__ == "__main__":
    from dask.__main__ import main

    distributed.utils._get_ip = own_address
    sys.addaudithook(refuse_other_addresses)
    main()

"""The HTTP gateway: thin routers, errors, access and limits."""

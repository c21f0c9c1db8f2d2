"""The HTTP gateway. It validates, plans and queues; it imports no solver."""

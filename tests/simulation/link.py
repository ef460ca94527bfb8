"""A TCP connection. To the exchange it is a `gateway.fix.transport.connection.Link`."""


class SimulatedLink:
    def __init__(self, acceptor, kernel_bytes):
        self.kernel_bytes = kernel_bytes
        self._acceptor = acceptor
        self._in_flight = bytearray()  # Towards the exchange.
        self._in_hand = bytearray()  # Written, but still in the exchange's process.
        self._kernel = bytearray()
        self._paused = self._closing = self._output_ended = False
        self._client_left = self._exchange_knows = False
        self._connection = acceptor.connect(self, "127.0.0.1")

    # The exchange's end

    def write(self, content):
        if not self._closing:
            self._in_hand += content
            self._fill_kernel()

    def get_write_buffer_size(self):
        return len(self._in_hand)

    def is_closing(self):
        return self._closing

    def pause_reading(self):
        self._paused = True

    def resume_reading(self):
        self._paused = False

    def can_write_eof(self):
        return True

    def write_eof(self):
        self._output_ended = True

    def close(self):
        self._closing = self._output_ended = True

    def abort(self):
        self.close()
        self._in_hand.clear()

    # The client's end

    def send(self, content):
        self._in_flight += content

    def read(self, most):
        chunk = bytes(self._kernel[:most])
        del self._kernel[:most]
        if self._in_hand:
            self._fill_kernel()
            if not self._in_hand and not self._closing:
                self._acceptor.resume_output(self._connection)
        return chunk

    def is_at_end(self):
        return self._output_ended and not self._kernel and not self._in_hand

    def leave(self, *, silently):
        """If the client goes `silently`, the exchange writes on until `carry` tells it."""
        self._client_left = True
        if not silently:
            self.abort()

    # The network

    def carry(self, most):
        """Bring the exchange up to `most` bytes, or word that the connection is over."""
        if self._exchange_knows:
            return
        if self._in_flight and not self._closing:
            if not self._paused:
                chunk = bytes(self._in_flight[:most])
                del self._in_flight[:most]
                self._acceptor.receive(self._connection, chunk)
        elif self._closing or self._client_left:
            self.abort()
            self._exchange_knows = True
            self._acceptor.end_input(self._connection)

    def sever(self, random):
        """The exchange's process has gone. Some of what its kernel took may still arrive."""
        self.abort()
        self._exchange_knows = True
        if self._kernel and random.random() < 0.3:
            del self._kernel[random.randrange(len(self._kernel)) :]

    def is_over(self):
        return self._exchange_knows

    def is_idle(self):
        if self._closing or self._client_left:
            return self._exchange_knows
        return not (self._in_flight or self._in_hand or self._kernel)

    def _fill_kernel(self):
        room = max(self.kernel_bytes - len(self._kernel), 0)
        self._kernel += self._in_hand[:room]
        del self._in_hand[:room]

"""A QuickFIX initiator with nothing of ours in it, run as `stock_initiator.py client.cfg`.

It sends each line of its input, such as "35=D 11=a1 ...", and logs out when that ends. It prints
each message that QuickFIX has validated as "< ...", and each that it sends as "> ...".
"""

import sys

import quickfix


def show(direction, message):
    sys.stdout.write(f"{direction} {message.toString()}\n")
    sys.stdout.flush()


class Broker(quickfix.Application):
    def __init__(self, settings):
        super().__init__()
        self.settings = settings
        self.session_id = None

    def onCreate(self, session_id):
        self.session_id = quickfix.SessionID()
        self.session_id.fromString(session_id.toString())

    def onLogon(self, session_id):
        print("ready", flush=True)

    def onLogout(self, session_id): ...

    def toAdmin(self, message, session_id):
        if message.getHeader().getField(35) == "A":
            password = self.settings.get(session_id).getString("Password")
            if message.getHeader().getField(8) == "FIX.4.2":
                message.setField(95, str(len(password)))
                message.setField(96, password)
            else:
                message.setField(554, password)
        show(">", message)

    def toApp(self, message, session_id):
        show(">", message)

    def fromAdmin(self, message, session_id):
        show("<", message)

    def fromApp(self, message, session_id):
        show("<", message)


def main(path):
    settings = quickfix.SessionSettings(path)
    broker = Broker(settings)
    stores, logs = quickfix.FileStoreFactory(settings), quickfix.FileLogFactory(settings)
    initiator = quickfix.SocketInitiator(broker, stores, settings, logs)
    # Only to find the groups in our input, which every version shares. FIX 5.0's is slow to load.
    dictionary = quickfix.DataDictionary(f"{sys.prefix}/share/quickfix/FIX44.xml")
    begin = f"8={settings.get(broker.session_id).getString('BeginString')}"
    initiator.start()
    for line in sys.stdin:
        frame = "\x01".join([begin, "9=0", *line.split(), "10=000", ""])
        message = quickfix.Message(frame, dictionary, False)
        quickfix.Session.sendToTarget(message, broker.session_id)
    initiator.stop()


if __name__ == "__main__":
    main(sys.argv[1])

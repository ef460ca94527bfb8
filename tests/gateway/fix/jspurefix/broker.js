// A jspurefix initiator, run as `node broker.js HOST PORT COMP_ID PASSWORD`.
//
// Each line of input is [type, body] in JSON, with FIX's field names, and is sent; the end of input
// logs out. Each line of output is [what, type, content]: the Logon or an application
// message as jspurefix decoded it, or a frame that it sent.

require('reflect-metadata')
const { createInterface } = require('node:readline')
const { AsciiSession, EmptyLogFactory, SessionLauncher } = require('jspurefix')

const [host, port, compId, password] = process.argv.slice(2)
const show = (...line) => console.log(JSON.stringify(line))

class Broker extends AsciiSession {
  constructor (config) {
    super(config)
    this.checkMsgIntegrity = true // By default an initiator validates nothing.
  }

  onReady (view) {
    show('received', 'A', view.toObject())
    createInterface({ input: process.stdin })
      .on('line', line => {
        const [type, body] = JSON.parse(line)
        this.send(type, { TransactTime: new Date(), ...body })
      })
      .on('close', () => this.done())
  }

  onApplicationMsg (type, view) { show('received', type, view.toObject()) }
  onEncoded (type, frame) { show('sent', type, frame) }
  onDecoded () {}
  onLogon () { return true }
  onStopped () {}
}

class Launcher extends SessionLauncher {
  makeFactory () { return { makeSession: config => new Broker(config) } }
}

const settings = {
  application: {
    type: 'initiator',
    name: 'broker',
    protocol: 'ascii',
    dictionary: 'repo44', // The FIX Repository's, so that not even the dictionary is QuickFIX's.
    tcp: { host, port: Number(port) }
  },
  BeginString: 'FIX.4.4',
  SenderCompId: compId,
  TargetCompID: 'ZARABA',
  Username: compId,
  Password: password,
  HeartBtInt: 30,
  ResetSeqNumFlag: true
}

new Launcher(settings, null, new EmptyLogFactory()).run().catch(error => {
  console.error(error)
  process.exit(1)
})

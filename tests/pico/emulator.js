// An emulated Pico: emulator.js FIRMWARE BOOTROM. Its USB serial port is a loopback TCP port.
//
// It prints that port's number. After that, standard output and input are its wires. Each event is
// a letter, a byte and the time as a double. One on an I2C bus is answered with a byte. The start
// of an ultrasound pulse is answered with what the receiver then hears. Before each transfer on the
// first bus it reports its totals, and asks whether USB powers the board.
import { readFileSync, readSync, writeSync } from 'node:fs';
import { createServer } from 'node:net';
import { ConsoleLogger, LogLevel, Simulator, USBCDC } from 'rp2040js';

const CYCLE_NS = 1e9 / 125e6;
const FLASH_BASE = 0x10000000;
const RAM_BASE = 0x20000000;
const I2C_TX_EMPTY = 1 << 4;
const SLICE_INSTRUCTIONS = 100_000;
const SLICE_IDLE_NS = 20e6; // Each millisecond of real time skips at most this much sleep.
const DRIVE_PINS = [16, 17];
const HEARD_HZ = 160e3;
const HEARD_SAMPLES = 640;
const THERMOMETER_COUNTS = 887; // 22 degrees.
const SCRATCH = 0x4005800c; // The watchdog's first scratch register.
const VBUS_PIN = 24;
const RING_OSCILLATOR = 0x40060000;
const OSCILLATOR_OFF = 0xd1e;
const VSYS_COUNTS = 1655; // 4.0 V, divided by three.

const rom = new Uint32Array(Uint8Array.from(readFileSync(process.argv[3])).buffer);
const cable = { socket: null, waiting: Buffer.alloc(0) };

function ask(letter, value, nanos, size) {
  const message = Buffer.alloc(10);
  message.write(letter);
  message.writeUInt8(value, 1);
  message.writeDoubleLE(nanos / 1e9, 2);
  writeSync(1, message);
  const answer = Buffer.alloc(size);
  for (let got = 0, more; got < size; got += more) {
    if (!(more = readSync(0, answer, got, size - got))) process.exit(0);
  }
  return answer;
}

const askBus = (letter, value, nanos) => ask(letter, value, nanos, 1)[0];

class Pico {
  constructor(flash, poweredAtNs) {
    ({ rp2040: this.mcu, clock: this.clock } = new Simulator());
    const { mcu } = this;
    this.poweredAtNs = poweredAtNs;
    this.resetting = false;
    this.asleep = false;
    this.sleptNs = 0;
    this.totals = { asleep: 0, wakes: 0, erases: 0, pages: 0 };
    mcu.logger = new ConsoleLogger(LogLevel.Error, false);
    // rp2040js has one core, and complains aloud when the runtime looks for mail from the other.
    console.warn = () => {};
    mcu.loadBootrom(rom);
    mcu.flash.set(flash);
    mcu.core.PC = FLASH_BASE;
    mcu.adc.channelValues[3] = VSYS_COUNTS;
    mcu.adc.channelValues[4] = THERMOMETER_COUNTS;
    for (const pin of [4, 5, 6, 7]) mcu.gpio[pin].setInputValue(true); // The buses' pull-ups.
    mcu.gpio[VBUS_PIN].setInputValue(true);
    this.watchClocks();
    mcu.qspi[1].setInputValue(true); // BOOTSEL is not pressed.
    const watchdog = Object.values(mcu.peripherals).find((part) => part.onWatchdogTrigger);
    watchdog.onWatchdogTrigger = () => {
      watchdog.alarm.enable = false; // Or it would fire again at once, for ever.
      this.resetting = true;
    };

    mcu.i2c.forEach((bus, number) => {
      bus.onConnect = (address) => {
        if (!number) this.report();
        const acknowledged = askBus('ab'[number], address, this.nanos) === 1;
        bus.completeConnect(acknowledged);
        // A refusal flushes the real controller's queue, and its driver waits to hear so.
        if (!acknowledged) bus.setInterrupts(I2C_TX_EMPTY);
      };
      bus.onWriteByte = (byte) => bus.completeWrite(askBus('w', byte, this.nanos) === 1);
      bus.onReadByte = () => bus.completeRead(askBus('r', 0, this.nanos));
    });
    this.wireSonar();

    this.usb = new USBCDC(mcu.usbCtrl);
    this.usb.onDeviceConnected = () => (this.enumerated = true);
    this.usb.onSerialData = (data) => cable.socket?.write(Buffer.from(data));

    // The flash chip is not emulated, so the ROM's two routines that change it are done here.
    const routines = new Map();
    for (let at = mcu.readUint16(0x14); mcu.readUint16(at) !== 0; at += 4) {
      const name = String.fromCharCode(mcu.readUint8(at), mcu.readUint8(at + 1));
      routines.set(name, mcu.readUint16(at + 2) & ~1);
    }
    this.eraseAt = routines.get('RE');
    this.programAt = routines.get('RP');
  }

  // A halted processor is asleep, and not idle, while `lightsleep` has the ring oscillator off.
  watchClocks() {
    const oscillator = this.mcu.findPeripheral(RING_OSCILLATOR);
    const write = oscillator.writeUint32.bind(oscillator);
    oscillator.writeUint32 = (offset, value) => {
      if (offset === 0) {
        this.asleep = value >>> 12 === OSCILLATOR_OFF;
        this.totals.wakes += this.asleep;
      }
      write(offset, value);
    };
  }

  report() {
    const { asleep, wakes, erases, pages } = this.totals;
    [this.sleptNs, asleep, wakes * 1e9, erases * 1e9, pages * 1e9].forEach((total, i) =>
      ask('t', i, total, 0),
    );
    this.mcu.gpio[VBUS_PIN].setInputValue(askBus('u', 0, this.nanos) === 1);
  }

  // Each change of the voltage across the sender is an event, and the first begins a waveform.
  wireSonar() {
    const { adc, gpio } = this.mcu;
    let volts = 0;
    let beganNs = -Infinity;
    let heard = null;
    const changed = () => {
      const [one, other] = DRIVE_PINS.map((pin) => gpio[pin].outputValue);
      if (volts === one - other) return;
      volts = one - other;
      if (this.nanos - beganNs > 1e6) {
        beganNs = this.nanos;
        ask('s', 0, this.sleptNs, 0);
        heard = ask('p', 0, beganNs, 2 * HEARD_SAMPLES);
      }
      ask('v', volts + 1, this.nanos, 0);
    };
    for (const pin of DRIVE_PINS) gpio[pin].addListener(changed);
    const convert = adc.onADCRead;
    adc.onADCRead = (channel) => {
      const sample = Math.round(((this.nanos - beganNs) / 1e9) * HEARD_HZ);
      adc.channelValues[0] = sample < HEARD_SAMPLES ? heard.readUInt16LE(2 * sample) : 2048;
      convert(channel);
    };
  }

  get nanos() {
    return this.poweredAtNs + this.clock.nanos;
  }

  changeFlash(erase) {
    const { core, flash } = this.mcu;
    const [offset, second, third] = core.registers;
    if (erase) this.totals.erases += second / 4096;
    else this.totals.pages += third / 256;
    if (erase) flash.fill(0xff, offset, offset + second);
    else for (let i = 0; i < third; i++) flash[offset + i] &= this.mcu.readUint8(second + i);
    core.PC = core.LR & ~1;
  }

  // A program may put the address and size of MicroPython's allocation table in the first two
  // scratch registers. The third then holds the fewest free blocks that the table has shown.
  watchHeap() {
    const { mcu } = this;
    const first = mcu.readUint32(SCRATCH) - RAM_BASE;
    if (first < 0) return;
    let free = 0;
    for (const byte of mcu.sram.subarray(first, first + mcu.readUint32(SCRATCH + 4))) {
      free += !(byte & 3) + !(byte & 12) + !(byte & 48) + !(byte & 192);
    }
    if (free < mcu.readUint32(SCRATCH + 8)) mcu.writeUint32(SCRATCH + 8, free);
  }

  // Returns whether the processor slept for the whole allowance.
  runSlice() {
    const { clock, usb, eraseAt, programAt } = this;
    const { core } = this.mcu;
    let sent = 0;
    while (this.enumerated && sent < cable.waiting.length && !usb.txFIFO.full) {
      usb.sendSerialByte(cable.waiting[sent++]);
    }
    cable.waiting = cable.waiting.subarray(sent);
    let idleNs = 0;
    for (let left = SLICE_INSTRUCTIONS; left > 0 && !this.resetting; left--) {
      if (core.waiting) {
        const ns = Math.min(clock.nanosToNextAlarm || 1e6, 1e6);
        clock.tick(ns);
        this.sleptNs += ns;
        if (this.asleep) this.totals.asleep += ns;
        if ((idleNs += ns) >= SLICE_IDLE_NS) return true;
      } else if (core.PC === eraseAt || core.PC === programAt) {
        this.changeFlash(core.PC === eraseAt);
      } else {
        clock.tick(core.executeInstruction() * CYCLE_NS);
      }
    }
    return false;
  }
}

let pico = new Pico(readFileSync(process.argv[2]), 0);

function run() {
  const slept = pico.runSlice();
  pico.watchHeap();
  if (pico.resetting) {
    cable.waiting = Buffer.alloc(0);
    pico = new Pico(pico.mcu.flash, pico.nanos);
  }
  if (slept) setTimeout(run, 1);
  else setImmediate(run);
}

const server = createServer({ noDelay: true }, (socket) => {
  cable.socket = socket;
  socket.on('data', (data) => (cable.waiting = Buffer.concat([cable.waiting, data])));
  socket.on('error', () => socket.destroy());
});
server.listen(0, '127.0.0.1', () => {
  writeSync(1, `${server.address().port}\n`);
  run();
});

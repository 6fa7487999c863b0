// Runs the job that rp2040.py writes to standard input, on the rp2040js that the argument names.
const { Simulator } = require(process.argv[2]);

const job = JSON.parse(require("fs").readFileSync(0, "utf8"));
const FLASH_BYTES = 2 ** 20;
const RETURN = FLASH_BYTES - 16;
const STACK_TOP = 0x20004000;
const INPUT = job.symbols.free_ram;
const LOG = INPUT + 0x4000;

const chip = new Simulator().rp2040;
const core = chip.core;
let instructions = 0;

// The image is linked at address 0, so it takes the place of the boot ROM.
chip.bootrom = new Uint32Array(FLASH_BYTES / 4);
new Uint8Array(chip.bootrom.buffer).set(Buffer.from(job.flash, "hex"));

function call(name, ...parameters) {
  chip.writeUint32(LOG, LOG + 4);
  core.registers.set(parameters);
  core.SP = STACK_TOP;
  core.LR = RETURN | 1;
  core.PC = job.symbols[name] & ~1;
  for (; core.PC !== RETURN; instructions++) {
    core.executeInstruction();
  }
  return core.registers[0];
}

function push(frames) {
  frames.flat().forEach((count, n) => chip.writeUint16(INPUT + 2 * n, count & 0xffff));
  call("bench_push", INPUT, frames.length);
}

if (call("bench_start", LOG) !== 0) {
  throw new Error("The core refuses its configuration.");
}
job.warmUp.forEach(push);
instructions = core.cycles = 0;
job.calls.forEach(push);
console.log(JSON.stringify({ instructions, cycles: core.cycles }));

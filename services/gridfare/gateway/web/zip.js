// Packs files into an uncompressed zip. They are read in pieces, and never copied.

const MOST_BYTES = 2 ** 32 - 2 ** 26; // Leaves room for the headers below the format's 4 GiB.
const MOST_FILES = 0xffff;
const UTF8_NAMES = 0x800;
const JANUARY_1980 = 0x21; // A fixed date gives the same files the same bytes.

const CRC = Int32Array.from({ length: 256 }, (_, value) => {
  for (let bit = 0; bit < 8; bit++) value = (value >>> 1) ^ (value & 1 ? 0xedb88320 : 0);
  return value;
});

async function crc32(file) {
  const reader = file.stream().getReader();
  let crc = -1;
  for (let piece; (piece = (await reader.read()).value); ) {
    for (let k = 0; k < piece.length; k++) crc = CRC[(crc ^ piece[k]) & 255] ^ (crc >>> 8);
  }
  return ~crc;
}

const u16 = (value) => [value & 255, (value >>> 8) & 255];
const u32 = (value) => [...u16(value), ...u16(value >>> 16)];
const bytes = (...fields) => Uint8Array.from(fields.flat(Infinity));

export async function zip(files, name) {
  if (files.length > MOST_FILES || files.reduce((sum, file) => sum + file.size, 0) > MOST_BYTES) {
    throw new Error("These files are too large to pack here. Zip them, and give the zip.");
  }
  const members = [];
  const directory = [];
  let offset = 0;
  for (const file of files) {
    const path = [...new TextEncoder().encode(file.name)];
    const shared = [
      u16(20), u16(UTF8_NAMES), u16(0), u16(0), u16(JANUARY_1980), // Version, flags, method, time.
      u32(await crc32(file)), u32(file.size), u32(file.size), u16(path.length), u16(0),
    ];
    const header = bytes(u32(0x04034b50), shared, path);
    members.push(header, file);
    directory.push(
      bytes(u32(0x02014b50), u16(20), shared, u16(0), u16(0), u16(0), u32(0), u32(offset), path));
    offset += header.length + file.size;
  }
  const size = directory.reduce((sum, entry) => sum + entry.length, 0);
  const entries = u16(files.length);
  const end = bytes(u32(0x06054b50), u32(0), entries, entries, u32(size), u32(offset), u16(0));
  return new File([...members, ...directory, end], name);
}

/** Making a window on part of a buffer, as `set` and `copy` need, costs as much as a loop over this many bytes. */
const SHORT_COPY_BYTES = 256;

/** The two ranges must not overlap. */
export function copyBytes(source: DataView, from: number, target: DataView, to: number, length: number): void {
  if (length > SHORT_COPY_BYTES) {
    const window = new Uint8Array(source.buffer, source.byteOffset + from, length);
    return new Uint8Array(target.buffer, target.byteOffset + to, length).set(window);
  }
  let done = 0;
  for (; done + 4 <= length; done += 4) target.setInt32(to + done, source.getInt32(from + done, true), true);
  for (; done < length; done++) target.setUint8(to + done, source.getUint8(from + done));
}

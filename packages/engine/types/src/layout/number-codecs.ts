/** The disk forms of machine numbers, which are little-endian. */
import type { DiskCodec } from '../declarations/define-type.ts';
import { type Int8, toInt8 } from '../scalars/int8.ts';

export const INT16: DiskCodec<number> = {
  read: (_bytes, view, offset) => view.getInt16(offset, true),
  write: (value, _bytes, view, offset) => view.setInt16(offset, value, true),
  inlineRead: (view, offset) => `${view}.getInt16(${offset}, true)`,
};

export const INT32: DiskCodec<number> = {
  read: (_bytes, view, offset) => view.getInt32(offset, true),
  write: (value, _bytes, view, offset) => view.setInt32(offset, value, true),
  inlineRead: (view, offset) => `${view}.getInt32(${offset}, true)`,
};

export const UINT32: DiskCodec<number> = {
  read: (_bytes, view, offset) => view.getUint32(offset, true),
  write: (value, _bytes, view, offset) => view.setUint32(offset, value, true),
  inlineRead: (view, offset) => `${view}.getUint32(${offset}, true)`,
};

export const FLOAT32: DiskCodec<number> = {
  read: (_bytes, view, offset) => view.getFloat32(offset, true),
  write: (value, _bytes, view, offset) => view.setFloat32(offset, value, true),
  inlineRead: (view, offset) => `${view}.getFloat32(${offset}, true)`,
};

export const FLOAT64: DiskCodec<number> = {
  read: (_bytes, view, offset) => view.getFloat64(offset, true),
  write: (value, _bytes, view, offset) => view.setFloat64(offset, value, true),
  inlineRead: (view, offset) => `${view}.getFloat64(${offset}, true)`,
};

const WORD = 2 ** 32;

/** In two halves, so that a value which fits a number never becomes a bigint on the way. */
export const INT64: DiskCodec<Int8> = {
  read(_bytes, view, offset) {
    const value = view.getInt32(offset + 4, true) * WORD + view.getUint32(offset, true);
    return Number.isSafeInteger(value) ? value : toInt8(view.getBigInt64(offset, true));
  },
  write(value, _bytes, view, offset) {
    if (typeof value === 'bigint') return view.setBigInt64(offset, value, true);
    view.setUint32(offset, value >>> 0, true);
    view.setInt32(offset + 4, Math.floor(value / WORD), true);
  },
};

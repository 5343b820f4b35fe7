import { unsupported } from '@quintet/runtime';
import type { DataType } from '@quintet/types';
import type { SessionEnvironment } from '../session-environment.ts';

export function parseTypeName(text: string, { catalog }: SessionEnvironment): DataType {
  const type = catalog.findType({ name: text });
  if (!type) throw unsupported(`the type name "${text}" as a value`);
  return type;
}

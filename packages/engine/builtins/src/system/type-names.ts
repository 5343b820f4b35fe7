import { parseTypeSyntax, resolveTypeName } from '@quintet/analyzer';
import { SqlError } from '@quintet/runtime';
import type { DataType } from '@quintet/types';
import type { SessionEnvironment } from '../session-environment.ts';

export function parseTypeName(text: string, { catalog }: SessionEnvironment): DataType {
  try {
    return resolveTypeName(catalog, parseTypeSyntax(text)).type;
  } catch (error) {
    // A position in that statement would mean nothing to the client.
    if (error instanceof SqlError) delete error.fields.position;
    throw error;
  }
}

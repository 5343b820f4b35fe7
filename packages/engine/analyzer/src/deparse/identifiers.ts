/** Spelling names and strings so that they read back as they are. */
import { scanSync } from 'libpg-query';

const KEYWORD_KINDS_NEEDING_NO_QUOTES = [0, 1];

export function quoteIdentifier(name: string): string {
  const bare =
    /^[a-z_][a-z0-9_]*$/.test(name) && KEYWORD_KINDS_NEEDING_NO_QUOTES.includes(scanSync(name).tokens[0]!.keywordKind);
  return bare ? name : `"${name.replaceAll('"', '""')}"`;
}

export function quoteString(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

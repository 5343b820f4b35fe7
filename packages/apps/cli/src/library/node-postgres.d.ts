/** The parts of node-postgres that turn JavaScript's values into PostgreSQL's and back. It exports them without types. */
declare module 'pg/lib/utils.js' {
  export function prepareValue(value: unknown): string | Buffer | null;
}

declare module 'pg/lib/result.js' {
  export default class Result {
    constructor(rowMode: 'array' | undefined);
    command: string | null;
    rowCount: number | null;
    oid: number | null;
    rows: unknown[];
    fields: import('pg-protocol/dist/messages.js').Field[];
    addFields(fields: Result['fields']): void;
    parseRow(values: (string | null)[]): unknown;
    addCommandComplete(message: { text: string }): void;
  }
}

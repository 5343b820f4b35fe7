import type pg from 'pg';

/** int8, int2, int4, oid, float4, float8, money and numeric. */
const NUMBER_TYPES = new Set([20, 21, 23, 26, 700, 701, 790, 1700]);

const widthOf = (text: string): number => [...text].length;

/** Lays rows out as psql does. A value of several lines takes several. */
export function formatTable(fields: readonly pg.FieldDef[], rows: readonly (string | null)[][]): string {
  const cells = [fields.map(({ name }) => name), ...rows].map((row) => row.map((value) => (value ?? '').split('\n')));
  const widths = fields.map(() => 0);
  for (const row of cells) {
    row.forEach((lines, column) =>
      lines.forEach((line) => (widths[column] = Math.max(widths[column]!, widthOf(line)))),
    );
  }
  const [header, ...body] = cells.map((row, index) => {
    const height = Math.max(1, ...row.map((lines) => lines.length));
    return Array.from({ length: height }, (_, depth) => {
      const padded = row.map((lines, column) => {
        const text = lines[depth] ?? '';
        const room = widths[column]! - widthOf(text);
        const before = index === 0 ? room >> 1 : NUMBER_TYPES.has(fields[column]!.dataTypeID) ? room : 0;
        return ` ${' '.repeat(before)}${text}${' '.repeat(room - before)}${depth + 1 < lines.length ? '+' : ' '}`;
      });
      return padded.join('|').trimEnd();
    }).join('\n');
  });
  const rule = widths.map((width) => '-'.repeat(width + 2)).join('+');
  return [header, rule, ...body, `(${rows.length} ${rows.length === 1 ? 'row' : 'rows'})`, ''].join('\n');
}

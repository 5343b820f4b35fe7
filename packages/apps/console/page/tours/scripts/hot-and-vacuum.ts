import { createTable, type Tour } from '../tour.ts';

export const HOT_AND_VACUUM: Tour = {
  title: 'HOT and vacuum',
  summary: 'Updates that leave the index alone form a chain within the page. Vacuum shortens it and frees the room.',
  pictures: [
    { kind: 'heap', table: 'stock', viewers: ['A'] },
    { kind: 'tree', index: 'stock_pkey' },
    { kind: 'maps', table: 'stock' },
  ],
  steps: [
    {
      title: 'A table and its index',
      run: [
        createTable('stock', 'id int PRIMARY KEY, count int'),
        { on: 'A', sql: 'INSERT INTO stock VALUES (1, 10), (2, 20);' },
      ],
      text: 'The index has an entry for each row, which names a block and a line.',
    },
    {
      title: 'Two HOT updates',
      run: [
        { on: 'A', sql: 'UPDATE stock SET count = 11 WHERE id = 1;' },
        { on: 'A', sql: 'UPDATE stock SET count = 12 WHERE id = 1;' },
      ],
      text: 'No indexed column changed and the page had room, so the new versions are heap-only tuples (`ONLY_TUPLE`). The index still has two entries. A search lands on line 1 and follows the chain to line 4.',
    },
    {
      title: 'An update that cannot be HOT',
      run: [{ on: 'A', sql: 'UPDATE stock SET id = 3 WHERE id = 2;' }],
      text: 'The key changed, so line 5 needs an entry of its own. The entry for key 2 stays: an index does not know which versions are visible.',
    },
    {
      title: 'Vacuum',
      run: [{ on: 'A', sql: 'VACUUM stock;' }],
      text: 'The dead tuples are gone and the rest have closed up. Line 1 stays as a redirect, since the index points to it. Line 2 was freed once its index entry had been removed. The maps now record the free space, and that the page is all-visible. (An old snapshot anywhere on the server would have kept the dead tuples.)',
    },
    {
      title: 'The room is used again',
      run: [{ on: 'A', sql: 'INSERT INTO stock VALUES (4, 40);' }],
      text: 'The new row took line 2. Any change to the page clears its all-visible bit, until the next vacuum.',
    },
  ],
};

import { createTable, type Tour } from '../tour.ts';

export const PAGE_SPLIT: Tour = {
  title: 'A page split',
  summary: 'A B-tree grows from the leaves up. One key too many splits a page, and a split of the root adds a level.',
  pictures: [
    { kind: 'tree', index: 'tickets_pkey' },
    { kind: 'wal', title: 'Splits in the log', types: /SPLIT|NEWROOT|INSERT_UPPER/ },
  ],
  steps: [
    {
      title: 'One full page',
      run: [
        createTable('tickets', 'id int PRIMARY KEY'),
        { on: 'A', sql: 'INSERT INTO tickets\nSELECT 10 * n\nFROM generate_series(1, 407) n;' },
      ],
      text: 'The whole tree is one page, both root and leaf. An entry takes 16 bytes and its line pointer 4, so 407 fill it.',
    },
    {
      title: 'One key more',
      run: [{ on: 'A', sql: 'INSERT INTO tickets VALUES (4080);' }],
      text: 'The page has split, and a new root points to both halves. They are not equal: when the rightmost page splits, keys are probably rising, so the left one is left 90% full.',
    },
    {
      title: 'A split in the middle',
      run: [{ on: 'A', sql: 'INSERT INTO tickets\nSELECT 10 * n + 5\nFROM generate_series(1, 50) n;' }],
      text: 'These keys belong on the first leaf, which overflowed and split down the middle. The log has two records for it: the split, and then the new downlink in the parent. Between the two, a search finds the new page by the link from its left sibling.',
    },
    {
      title: 'The root splits',
      run: [{ on: 'A', sql: 'INSERT INTO tickets\nSELECT generate_series(5000, 160000);' }],
      text: 'Hundreds of leaves later the root itself filled and split, and the tree has a third level. It grew at the top, so every leaf is still equally deep. Choose any page to walk the tree.',
    },
  ],
};

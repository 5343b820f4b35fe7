// Creates a table through the gRPC SQL API, fills it in one transaction, and reads it back.
//
//   npm start -- -c grpc_port=5433
//   node examples/grpc-client.mjs 127.0.0.1:5433
import { fileURLToPath } from 'node:url';
import grpc from '@grpc/grpc-js';
import protoLoader from '@grpc/proto-loader';

const address = process.argv[2];
if (!address) {
  console.error("usage: node examples/grpc-client.mjs HOST:PORT   (the frontend's address in `quintet status`)");
  process.exit(2);
}

const proto = fileURLToPath(new URL('../proto/quintet/v1/sql.proto', import.meta.url));
const { SqlService } = grpc.loadPackageDefinition(protoLoader.loadSync(proto, { oneofs: true })).quintet.v1;
const client = new SqlService(address, grpc.credentials.createInsecure());

// One stream is one session, so a transaction can span its requests.
const session = client.session();
const events = (async function* () {
  for await (const response of session) yield* response.events;
})();

/** Sends a request, and gathers its rows until the session is ready for the next. */
async function run(sql, ...parameters) {
  session.write({ statement: { sql, parameters } });
  const rows = [];
  let names, failure;
  for (let event; (event = (await events.next()).value) && event.kind !== 'ready';) {
    if (event.kind === 'error') failure = new Error(`${event.error.sqlstate}: ${event.error.message}`);
    if (event.kind === 'columns') names = event.columns.columns.map((column) => column.name);
    if (event.kind === 'row') {
      rows.push(Object.fromEntries(event.row.values.map((value, index) => [names[index], value[value.kind] ?? null])));
    }
  }
  if (failure) throw failure;
  return rows;
}

await run('CREATE TABLE planets (position integer PRIMARY KEY, name text NOT NULL, ringed boolean)');
await run('BEGIN');
await run('INSERT INTO planets VALUES ($1, $2, $3)', { integer: 3 }, { text: 'Earth' }, { boolean: false });
await run('INSERT INTO planets VALUES ($1, $2, $3)', { integer: 6 }, { text: 'Saturn' }, { boolean: true });
await run('INSERT INTO planets VALUES ($1, $2, $3)', { integer: 9 }, { text: 'Planet Nine' }, {});
await run('COMMIT');

for (const row of await run('SELECT * FROM planets ORDER BY position')) console.log(JSON.stringify(row));
await run('DROP TABLE planets');

session.end();
client.close();

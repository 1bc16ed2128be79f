import { Connection, createConnection, Schema, version } from 'mongoose';
import { createContainer, Service, Transactional } from 'springmount';
import { mongoOptions } from '../transactions/databases';
import { boom, codeOf, fail, latch } from '../transactions/outcomes';
import { useDatabase, useLibrary } from '../transactions/stage';
import { mongodb } from './databases';

const database = useDatabase(mongodb);
const stage = useLibrary(database, 'mongoose');
const { run, write, outcome } = stage;

test('every way to write is rolled back, and every way to read sees it', async () => {
  const { Note, Account } = stage.db.models;
  const work = async () => {
    const [first] = await Promise.all([
      Note.create({ name: 'a' }),
      Note.insertMany([{ name: 'b' }]),
      Note.bulkWrite([{ insertOne: { document: { name: 'c' } } }]),
      Note.findOneAndUpdate({ name: 'd' }, {}, { upsert: true }),
      Note.collection.insertOne({ name: 'e' }),
      stage.db.useDb('app').collection('notes').insertOne({ name: 'f' }),
      Account.deleteMany({}),
    ]);
    const Late = stage.db.model(
      'Late',
      new Schema({ note: { type: Schema.Types.ObjectId, ref: 'Note' } }),
      'accounts',
    );
    await Late.create({ note: first });
    const streamed = [];
    for await (const note of Note.find().cursor({ batchSize: 2 })) streamed.push(note);
    const counts = [streamed, await Note.distinct('name'), await Note.aggregate([{ $match: {} }])].map(
      ({ length }) => length,
    );
    expect([...counts, await Note.countDocuments()]).toEqual([6, 6, 6, 6]);
    expect((await Late.findOne().populate('note')).note.name).toBe('a');
    return fail();
  };
  expect(await outcome(run({}, work))).toEqual([boom, []]);
  expect(await database.balances()).toHaveLength(10);
});

test('a document that was read in a transaction can be saved after it', async () => {
  const note = await run({}, () => write('old').then(() => stage.db.models.Note.findOne()));
  await note.set({ name: 'new' }).save();
  const created = await run({}, () => stage.db.models.Note.create({ name: 'made' }));
  await created.set({ name: 'changed' }).save();
  expect(await stage.stored()).toEqual(['changed', 'new']);
});

test("another connection's models stay outside", async () => {
  const other = await createConnection(database.url, mongoOptions(version)).asPromise();
  const Note = other.model('Note', new Schema({ name: String }));
  await Note.init();
  expect(await outcome(run({}, () => Note.create({ name: 'other' }).then(fail)))).toEqual([boom, ['other']]);
  await other.close();
});

test("Mongoose's own transaction still tries again, with the document as it was", async () => {
  const account = await stage.db.models.Account.findOne({ id: 0 });
  const [locked, conflicted] = [latch(), latch()];
  const rival = run({}, () =>
    stage.library
      .add(stage.db, 1, 5)
      .then(locked.open)
      .then(() => conflicted),
  );
  await locked;
  account.balance = 7;
  await stage.db.transaction(async (session) => {
    await account.save({ session });
    await stage.library.add(stage.db, 1, 5).catch((error) => (conflicted.open(), Promise.reject(error)));
  });
  await rival;
  expect((await database.balances()).slice(0, 2)).toEqual([7, 1010]);
});

test('a session that is aborted by hand is no success', async () => {
  const aborting = (session) => write('lost').then(() => session.abortTransaction());
  expect(await outcome(run({}, () => stage.db.transaction(aborting)))).toEqual(['ROLLED_BACK', []]);
});

test('a connection that drops during a write fails the call, which ran once', async () => {
  const data = { failCommands: ['insert'], closeConnection: true };
  let calls = 0;
  const work = async () => {
    calls++;
    await write('before');
    await database.admin.command({ configureFailPoint: 'failCommand', mode: { times: 1 }, data });
    await write('dropped').catch(() => {});
  };
  expect([await codeOf(run({}, work)), await stage.stored(), calls]).toEqual(['ROLLED_BACK', [], 1]);
});

test('the connection is a bean, and what MongoDB lacks is refused at start-up', async () => {
  @Service()
  class Orders {
    @Transactional({ propagation: 'NESTED' }) async reserve() {}
    @Transactional({ isolation: 'SERIALIZABLE' }) async pay() {}
  }
  const options = { transactions: stage.library.driver };
  expect((await createContainer([], options)).get(Connection)).toBe(stage.db);
  await expect(createContainer([Orders], options)).rejects.toMatchObject({
    faults: [
      {
        message: expect.stringContaining(
          'Orders.reserve has propagation NESTED, but MongoDB has no savepoints',
        ),
      },
      { message: expect.stringContaining('Orders.pay asks for SERIALIZABLE, which MongoDB lacks') },
    ],
  });
});

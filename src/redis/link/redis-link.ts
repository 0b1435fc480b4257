import type { Remaining } from '../../limiter/limits.js';
import type { PermitRequest, SharedLimits, StoreHost, StoreLink } from '../../limiter/store/store.js';
import { StoreError } from '../../support/errors/store-error.js';
import { ignore } from '../../support/ignore.js';
import { OVERALL } from '../../support/key-text.js';
import { realTime } from '../../support/real-time.js';
import { unavailable } from '../clients/faults.js';
import type { Reply } from '../protocol/command.js';
import { scopeOf } from '../protocol/keys.js';
import type { Protocol } from '../protocol/protocol.js';
import { Sender } from '../protocol/sender.js';
import { WakeChannel } from '../protocol/wake-channel.js';
import { Corrections } from '../topics/corrections.js';
import { Ledger } from '../topics/ledger.js';
import { Lines } from '../topics/lines.js';
import { Pauses } from '../topics/pauses.js';
import { Queries } from '../topics/queries.js';
import { Requests } from '../topics/requests.js';
import { Runs } from '../topics/runs.js';
import { Outage, type OutagePolicy } from './outage.js';
import { ResetWatch } from './reset-watch.js';

/** Serves one limiter: it joins the parts, and passes on what one of them learns to the others. */
export class RedisLink implements StoreLink {
  #isClosed = false;
  #hasMismatch = false;
  readonly #pauses = new Pauses();
  readonly #resetWatch: ResetWatch;
  readonly #queries: Queries;
  readonly #ledger: Ledger;
  readonly #lines: Lines;
  readonly #runs: Runs;
  readonly #requests: Requests;
  readonly #sender: Sender;
  readonly #outage: Outage;
  readonly #channel: WakeChannel;

  constructor(
    private readonly protocol: Protocol,
    onOutage: OutagePolicy,
    private readonly host: StoreHost,
  ) {
    const onNews = (): void => this.#sender.sendSoon();
    const onReusable = (scope: string): void => new Set([OVERALL, scope]).forEach(each => this.#lines.wake(each));
    const onReset = (): void => this.#onReset();
    this.#outage = new Outage(protocol, host, onOutage);
    this.#resetWatch = new ResetWatch(protocol.beat, () => this.#listen(), onReset);
    this.#channel = new WakeChannel(protocol, {
      onTurn: (scope, wait) => this.#lines.wake(scope, wait),
      onReset: () => this.#checkForReset(),
      onChange: () => {
        this.#lines.wakeAll();
        this.#checkForReset();
      },
      onRefused: error => host.atomically(() => this.#lines.degrade(error)),
    });

    const corrections = new Corrections(protocol.leaseTime);
    this.#queries = new Queries(protocol);
    this.#ledger = new Ledger(protocol, corrections, onNews, onReusable);
    this.#lines = new Lines(protocol, host, this.#channel, onNews);
    this.#runs = new Runs(protocol, host, this.#ledger, corrections, onNews);
    this.#requests = new Requests(protocol, this.#ledger, this.#lines, this.#runs, () => this.#isClosed);
    // Requests write first, so that a batch always fits. They are settled last, since a grant calls the user.
    const topics = [this.#requests, this.#pauses, corrections, this.#ledger, this.#runs, this.#lines, this.#queries];
    const urgent = [this.#requests, this.#pauses, this.#runs, this.#queries];
    this.#sender = new Sender(protocol, host, topics, {
      isUrgent: () => urgent.some(topic => topic.hasNews),
      onReply: reply => this.#onReply(reply),
      onFailure: error => this.#onFailure(error),
    });
  }

  get hasRoom(): boolean {
    return this.#outage.isOn ? this.#outage.answersRequests : this.#requests.hasRoom;
  }

  configure(limits: SharedLimits): void {
    if (limits.overall.rate.length + limits.perKey.rate.length > 0) this.#resetWatch.enable();
    this.protocol.configure(limits);
    this.#runs.endAll();
    this.#lines.wakeAll();
    // Until Redis hears of the change, the old limits go on binding the other processes.
    this.#speak();
  }

  checkKey(key: unknown): void {
    scopeOf(key);
  }

  request(request: PermitRequest): void {
    if (this.#outage.isOn) return this.#outage.answer(request);
    this.#resetWatch.noteRequest();
    this.#requests.add(request);
    this.#sender.sendSoon();
  }

  pauseFor(key: unknown, duration: number): void {
    this.#resetWatch.enable();
    this.#pauses.add(scopeOf(key), realTime.now() + duration);
    this.#sender.sendSoon();
  }

  afterRound(): void {
    this.#outage.afterRound();
    if (this.#hasWaiters) this.#resetWatch.start();
    else this.#rest();
  }

  async remaining(key: unknown): Promise<Remaining> {
    if (this.#isClosed) throw new StoreError('closed');
    if (this.#outage.isOn) throw this.#outage.error;
    const answer = this.#queries.ask(scopeOf(key));
    this.#sender.sendSoon();
    return answer;
  }

  async flush(): Promise<void> {
    // A task may close the store while a reply is being settled, and no command must be written then.
    await Promise.resolve();
    this.afterRound();
    await this.#sender.whenQuiet();
    if (!this.#hasWaiters) this.#channel.close();
  }

  /** Resolves once Redis has heard what has happened so far, and this link has heard of any reset. */
  async catchUp(): Promise<void> {
    if (this.protocol.hasSpoken || this.#sender.hasNews) await this.remaining(undefined).catch(ignore);
  }

  async close(): Promise<void> {
    if (!this.#isClosed) {
      this.host.atomically(() => {
        this.#isClosed = true;
        this.#stopTrying();
        this.#requests.deferUnsent();
        this.#ledger.surrender();
        this.#outage.surrender();
        this.host.turnAway(new StoreError('closed'));
      });
    }
    await this.flush();
  }

  get #hasWaiters(): boolean {
    return this.host.waiting(undefined) > 0;
  }

  /** Every reply tells of the last reset. */
  #checkForReset(): void {
    if (this.#hasWaiters) this.#speak();
  }

  #speak(): void {
    if (this.protocol.hasSpoken && !this.#isClosed) this.#sender.speak();
  }

  #rest(): void {
    this.#resetWatch.stop();
    this.#runs.endAll();
    this.#lines.leaveAll();
    this.#channel.closeSoon();
    // The caller may quit the client as soon as it has its result, so the last news cannot wait.
    if (!this.#ledger.hasLeases) this.#sender.sendNow();
  }

  #listen(): void {
    if (this.#outage.isOn) return;
    if (!this.#lines.canBeWoken || this.protocol.driver.state === 'ended') this.#speak();
    this.#channel.open();
  }

  #onFailure(error: unknown): void {
    this.#requests.deferUnsent();
    this.#runs.endAll();
    this.#queries.failAll(unavailable(error));
    // The channel may be just as dead, and never say so.
    this.#channel.close();
    this.#lines.wakeAll();
    if (!this.#isClosed) this.#outage.onFailure(error, () => this.#retry());
  }

  #onReply({ mismatch, resetAt }: Reply): void {
    this.#outage.onReply();
    if (mismatch && !this.#hasMismatch) this.host.report({ type: 'mismatch' });
    this.#hasMismatch = mismatch;
    this.#resetWatch.noteReset(resetAt);
  }

  #onReset(): void {
    this.#runs.endAll();
    this.host.forget();
    this.#lines.wakeAll();
  }

  /** With nothing at stake Redis is left alone, and the next call finds out for itself. */
  #retry(): void {
    const hasCalls = this.#ledger.hasLeases || this.#outage.hasRunningTasks || this.#hasWaiters;
    if (hasCalls || this.#sender.hasNews) this.#sender.send();
    else this.host.atomically(() => this.#stopTrying());
  }

  #stopTrying(): void {
    this.#sender.resume();
    this.#outage.stopTrying();
  }
}

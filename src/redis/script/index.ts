import { TOLERANCE } from '../../support/tolerance.js';
import { LEASES } from './leases.js';
import { LIMITS } from './limits.js';
import { LINE } from './line.js';
import { METERS } from './meters.js';
import { RECORDS } from './records.js';
import { REPEATS } from './repeats.js';
import { RUNS } from './runs.js';
import { SCOPE } from './scope.js';
import { SLOTS } from './slots.js';
import { WINDOWS } from './windows.js';

/** The script's answer to a request. */
export const Verdict = { granted: 'g', deferred: 'd', neverFits: 'n' } as const;

/** Lua: `redis.call`, but when an ACL forbids the command it says which. Any other error is raised again as it is. */
export const REDIS_CALL = `
local function call(name, ...)
  local result = redis.pcall(name, ...)
  if type(result) ~= 'table' or not result.err then return result end
  if string.find(result.err, 'user executing') then error('NOPERM ' .. name .. ': ' .. result.err, 0) end
  return redis.call(name, ...)
end
`;

/**
 * One step of the search for a name's scopes. It is a script so that a cluster runs it on the node that has them, and
 * so that it sees the prefix that a client may add to keys. Returns the next cursor, then the scopes.
 */
export const SCAN = `${REDIS_CALL}
local pattern = string.gsub(KEYS[1], '%p', '\\\\%0') .. '*:state'
local page = call('SCAN', ARGV[1], 'MATCH', pattern, 'COUNT', 500)
local found = { page[1] }
for index, key in ipairs(page[2]) do found[index + 1] = string.sub(key, #KEYS[1] + 1, -#':state' - 1) end
return cjson.encode(found)
`;

/** One exchange between a process and Redis, as one atomic script. `../protocol/command.ts` describes both directions. */
export const EXCHANGE = `
local TOLERANCE = ${TOLERANCE}
-- Thirty years. A much later time would not survive as JSON.
local FOR_EVER = 1e12
-- Before the id of a meter whose sum is unfinished, so that the first release does not take it for a finished one.
local NEW = 'new:'
${REDIS_CALL}
local command = cjson.decode(ARGV[1])
local time = call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local nowText, lapseText = string.format('%.0f', now), string.format('%.0f', now + command.lease)
${RECORDS}${REPEATS}${LIMITS}${WINDOWS}${METERS}${LEASES}${SLOTS}${RUNS}${SCOPE}${LINE}
local memory = readMemory(KEYS[2])
if command.number == memory.number then return call('HGET', KEYS[2], 'reply') end
if isVoid(memory) then return cjson.encode({ now = now, isVoid = true }) end

local overallLimits, perKeyLimits, mismatch = limitsInForce(KEYS[1])
local scopes, resets = {}, {}
for _, index in ipairs(command.resets) do resets[index] = true end
for index = 1, #command.scopes do
  scopes[index] = openScope(index, index == 1 and overallLimits or perKeyLimits, resets[index])
end
local overall = scopes[1]
for _, scope in ipairs(scopes) do scope.under = scope == overall and { overall } or { scope, overall } end

local function judge(id, own, weight)
  for _, scope in ipairs(own) do
    scope.wasAsked = true
    if isTooSmallFor(scope, weight) then return '${Verdict.neverFits}' end
  end
  for _, scope in ipairs(overall.refusedWeight and overall.under or own) do
    if turnsAway(scope, weight) then
      own[1].heldUp = own[1].heldUp or scope == overall
      return '${Verdict.deferred}'
    end
  end
  for _, scope in ipairs(own) do
    if scope.wish then beginRun(scope) end
    grantLease(scope, id, weight)
    countTurn(scope, weight)
  end
  return '${Verdict.granted}'
end

-- A spare permit is for a call that has yet to ask. It joins no line, and passes nobody outside its run.
local function judgeSpare(id, own, weight)
  if not (own[1].run or overall.run) then return '${Verdict.deferred}' end
  for _, scope in ipairs(own) do
    lookAtLine(scope)
    if scope.refusedWeight or not isOurTurn(scope) or waitFor(scope, weight, true) > 0 then
      return '${Verdict.deferred}'
    end
  end
  for _, scope in ipairs(own) do grantLease(scope, id, weight) end
  return '${Verdict.granted}'
end

local reply = { now = now, mismatch = mismatch, resetAt = overall.usage.resetAt }
local verdicts, lost, waits, runs, remaining = {}, {}, {}, {}, {}
for _, pause in ipairs(command.pauses) do
  local usage = scopes[pause.scope].usage
  usage.pausedUntil = math.max(usage.pausedUntil, now + math.min(pause.duration, FOR_EVER))
end
for _, index in ipairs(command.leaving) do leaveLine(scopes[index], command.process) end
for _, correction in ipairs(command.corrections) do
  if correction.number > memory.corrected then
    memory.corrected = correction.number
    for _, scope in ipairs(scopes[correction.scope].under) do reweighLease(scope, correction) end
  end
end
for _, update in ipairs(command.updates) do
  local id, index, phase, isReusable = unpack(update)
  for _, scope in ipairs(scopes[index].under) do
    if not updateLease(scope, id, phase) then lost[id] = true
    elseif isReusable then scope.reusable = scope.reusable + 1 end
  end
end
for _, scope in ipairs(scopes) do writeLogs(scope) end
for _, run in ipairs(command.endedRuns) do endRun(scopes[run.scope], run.id, run.cost) end
for _, run in ipairs(command.runs) do joinRun(scopes[run.scope], run) end
for index, request in ipairs(command.requests) do
  local id, scope, weight, isSpare = unpack(request)
  verdicts[index] = (isSpare and judgeSpare or judge)(id, scopes[scope].under, weight)
end
for _, query in ipairs(command.queries) do
  remaining[scopes[query.scope].name] = remainingIn(scopes[query.scope], query.rules)
end
for _, scope in ipairs(scopes) do
  updateLine(scope, overall)
  waits[scope.name] = scope.wait
  if scope.run then runs[scope.run.id] = true end
end

if resets[1] then redis.pcall('PUBLISH', command.channels .. 'all', 'reset') end
if command.testsChannels then
  local outcome = redis.pcall('PUBLISH', command.channels .. 'nobody', '')
  reply.muteError = type(outcome) == 'table' and outcome.err or nil
  if reply.muteError then overall.usage.mutedUntil = math.max(overall.usage.mutedUntil or 0, now + command.lease) end
end
reply.isMuted = (overall.usage.mutedUntil or 0) > now

-- The overall state lasts longest, since it tells of the last reset.
local keptUntil = 0
for index = #scopes, 1, -1 do
  saveScope(scopes[index], index == 1 and keptUntil or 0)
  keptUntil = math.max(keptUntil, scopes[index].usage.expiresAt)
end

reply.verdicts, reply.lost, reply.waits = table.concat(verdicts), lost, waits
reply.runs, reply.remaining = runs, remaining
local text = cjson.encode(reply)
remember(KEYS[2], memory, text)
return text
`;

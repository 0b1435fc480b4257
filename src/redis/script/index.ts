import { LEASES } from './leases.js';
import { LIMITS } from './limits.js';
import { LINE } from './line.js';
import { METERS } from './meters.js';
import { RECORDS } from './records.js';
import { SCOPE } from './scope.js';

/** The script's answer to a claim. */
export const Verdict = { granted: 0, deferred: 1, neverFits: 2 } as const;

/** One exchange between a process and Redis, as one atomic script. `../protocol.ts` describes both directions. */
export const SCRIPT = `
local request = cjson.decode(ARGV[1])
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
${RECORDS}${LIMITS}${METERS}${LEASES}${SCOPE}${LINE}
local overallLimits, perKeyLimits, mismatch = limitsInForce(KEYS[1])
local scopes = {}
for index = 1, #request.scopes do scopes[index] = openScope(index, index == 1 and overallLimits or perKeyLimits) end
local overall = scopes[1]

local function scopesOf(item) return item.scope == 1 and { overall } or { scopes[item.scope], overall } end

local function judge(claim)
  local own = scopesOf(claim)
  -- A client that reconnects may send a command a second time.
  if readLease(overall, claim.id) then return ${Verdict.granted} end
  for _, scope in ipairs(own) do
    scope.claimed = true
    if isTooSmallFor(scope, claim.weight) then return ${Verdict.neverFits} end
  end
  for _, scope in ipairs(overall.refusedWeight and { overall } or own) do
    if turnsAway(scope, claim.weight) then
      own[1].heldUp = own[1].heldUp or scope == overall
      return ${Verdict.deferred}
    end
  end
  for _, scope in ipairs(own) do
    grantLease(scope, claim.id, claim.weight)
    scope.granted.count, scope.granted.weight = scope.granted.count + 1, scope.granted.weight + claim.weight
  end
  return ${Verdict.granted}
end

local verdicts, lost, waits = {}, {}, {}
for _, pause in ipairs(request.pauses) do
  local usage = scopes[pause.scope].usage
  usage.pausedUntil = math.max(usage.pausedUntil, now + pause.duration)
end
for _, index in ipairs(request.leaving) do leaveLine(scopes[index], request.process) end
for _, update in ipairs(request.updates) do
  local found = true
  for _, scope in ipairs(scopesOf(update)) do found = updateLease(scope, update) and found end
  if not found then lost[#lost + 1] = update.id end
end
for index, claim in ipairs(request.claims) do verdicts[index] = tostring(judge(claim)) end
for index, scope in ipairs(scopes) do
  updateLine(scope, overall)
  saveScope(scope)
  waits[index] = scope.wait and string.format('%d', scope.wait) or ''
end
return { verdicts, lost, waits, mismatch and '1' or '' }
`;

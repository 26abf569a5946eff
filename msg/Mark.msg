# Something that the operator did. It acts on all samples from its stamp on.
string TRIAL_START="trial_start"
string TRIAL_STOP="trial_stop"
# Stops a trial, and takes back every earlier repetition under its name.
string TRIAL_DISCARD="trial_discard"
string NEUTRAL="neutral"

std_msgs/Header header
string kind
string trial
# The only movement that counts in this trial. Empty for any.
string movement

#pragma once

double BusySeconds(void);

# In place of the official Python image. Its pip installs from the wheels that it holds.
FROM volscore-debian
COPY wheels /wheels
ENV PATH=/usr/local/bin:/usr/sbin:/usr/bin LANG=C.UTF-8 PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels
